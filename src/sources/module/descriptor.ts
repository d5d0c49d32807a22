/** The user's own module as a source. */
import * as z from 'zod';
import { digest } from '../../common/digest.js';
import { resolveModule } from '../../definition/code/module.js';
import { settings, text } from '../../definition/schema/parts.js';
import { declareKeys } from '../../definition/schema/traits.js';
import { remoteSourceKind, resolveRemote } from '../descriptor.js';
import { remoteKeys } from '../keys.js';
import type { ModuleSource } from './settings.js';

const tableKeys = {
  ...remoteKeys,
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      sourceOptions: z.record(z.string(), z.unknown()).optional().describe('Laid over the options of a module source.'),
    },
  ),
};

export const moduleSource = remoteSourceKind({
  type: 'module',
  schemas: [
    settings({
      type: z.literal('module'),
      module: text.describe('A TypeScript module that exports load(context), and may export check(context).'),
      options: z
        .record(z.string(), z.unknown())
        .optional()
        .describe('Given as context.options, with secrets revealed.'),
    }),
  ],
  tableKeys,
  async resolve(written, table, context): Promise<ModuleSource> {
    const options = { ...written.options, ...table.sourceOptions };
    const site = context.sourceSite.at('module');
    const { step, fingerprint, exports } = await resolveModule(written.module, 'load', options, site);
    return {
      ...resolveRemote(table, context, { incremental: false, undated: false }),
      type: 'module',
      runsCode: true,
      module: step,
      fingerprint,
      checks: exports.includes('check'),
    };
  },
  essence: ({ fingerprint, module }) => ({ module: fingerprint, options: digest(module.options) }),
  needs: () => ({}),
  load: async () => (await import('./remote.js')).withModule,
});
