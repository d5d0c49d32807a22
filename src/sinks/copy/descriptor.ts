/** A sink that copies a partition's files as they are stored. */
import * as z from 'zod';
import { shaping } from '../../definition/schema/job.js';
import { settings } from '../../definition/schema/parts.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { path, sinkKeys } from '../keys.js';
import type { CopyTarget } from './send.js';

const keys = settings({ type: z.literal('copy'), ...sinkKeys, path });

function resolveTarget(sink: z.infer<typeof keys>, { site, locate }: SinkSurroundings): CopyTarget {
  for (const key of [...Object.keys(shaping), 'from', 'to', 'latest'].filter((name) => name in sink))
    site.at(key).report("A copy takes one partition's files as they are.", 'Use a files sink, or remove this.');
  return { type: 'copy', location: locate(sink.path, site.at('path')) };
}

export const copySink = sinkKind({
  type: 'copy',
  schemas: [keys],
  resolve: resolveTarget,
  needs: ({ location }) => ({ places: [{ location, access: ['read', 'write', 'delete'] }] }),
  sendsStoredFiles: true,
  replaces: () => true,
  load: async () => (await import('./send.js')).sendCopy,
});
