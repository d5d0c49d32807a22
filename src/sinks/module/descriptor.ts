/** A sink that calls the user's own module. */
import * as z from 'zod';
import { resolveModule } from '../../definition/code/module.js';
import { settings, text } from '../../definition/schema/parts.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { createEmpty, sinkKeys } from '../keys.js';
import type { ModuleTarget } from './send.js';

const keys = settings({
  type: z.literal('module'),
  ...sinkKeys,
  module: text.describe('A TypeScript module that exports send(context).'),
  options: z.record(z.string(), z.unknown()).optional().describe('Given as context.options, with secrets revealed.'),
  createEmpty,
});

async function resolveTarget(sink: z.infer<typeof keys>, { site }: SinkSurroundings): Promise<ModuleTarget> {
  const { step } = await resolveModule(sink.module, 'send', sink.options ?? {}, site.at('module'));
  return { type: 'module', module: step, createEmpty: sink.createEmpty ?? false };
}

export const moduleSink = sinkKind({
  type: 'module',
  schemas: [keys],
  resolve: resolveTarget,
  needs: () => ({}),
  load: async () => (await import('./send.js')).sendToModule,
});
