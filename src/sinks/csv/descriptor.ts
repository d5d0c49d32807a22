/** A sink that writes one CSV file for each date. */
import * as z from 'zod';
import { settings, text } from '../../definition/schema/parts.js';
import { renderFileName, withExtension } from '../../model/file-name.js';
import { checkedFileName, isStableName } from '../checks.js';
import { csvKeys, resolveCsvStyle } from '../csv-keys.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { createEmpty, path, sinkKeys } from '../keys.js';
import type { CsvTarget } from './send.js';

const keys = settings({
  type: z.literal('csv'),
  ...sinkKeys,
  path,
  fileName: text.optional().describe('Without .csv. Default: @tableName_@infoDate.'),
  ...csvKeys,
  createEmpty,
});

function resolveTarget(sink: z.infer<typeof keys>, surroundings: SinkSurroundings): CsvTarget {
  const { site, locate } = surroundings;
  return {
    type: 'csv',
    location: locate(sink.path, site.at('path')),
    fileName: checkedFileName(sink.fileName, surroundings),
    ...resolveCsvStyle(sink, site),
    createEmpty: sink.createEmpty ?? false,
  };
}

export const csvSink = sinkKind({
  type: 'csv',
  schemas: [keys],
  resolve: resolveTarget,
  needs: ({ location }) => ({ places: [{ location, access: ['write'] }] }),
  fileFor: ({ location, fileName }, values) => ({
    location,
    name: withExtension(renderFileName(fileName, values), 'csv'),
  }),
  replaces: ({ fileName }) => isStableName(fileName),
  load: async () => (await import('./send.js')).sendCsv,
});
