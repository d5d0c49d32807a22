/** A sink that writes one file for each date, in any of the formats. */
import * as z from 'zod';
import { settings, text } from '../../definition/schema/parts.js';
import { renderFileName, withExtension } from '../../model/file-name.js';
import { checkedFileName, isStableName } from '../checks.js';
import { csvKeys, csvStyleIfSet } from '../csv-keys.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { createEmpty, format, isWindowed, path, pythonPackagesToWrite, sinkKeys } from '../keys.js';
import type { FilesTarget } from './send.js';

const keys = settings({
  type: z.literal('files'),
  ...sinkKeys,
  path,
  format,
  ...csvKeys,
  fileName: text.optional().describe("Without the extension. Default: Hive's layout for Parquet and ORC."),
  createEmpty,
});

function resolveTarget(sink: z.infer<typeof keys>, surroundings: SinkSurroundings): FilesTarget {
  const { format = 'parquet', fileName, createEmpty = false } = sink;
  // In Hive's layout the folder tells the date of every row in it, which a window of dates would make untrue.
  const oneDate = surroundings.reader.timing.dated && !isWindowed(sink);
  const hive = oneDate && fileName === undefined && (format === 'parquet' || format === 'orc');
  const location = surroundings.locate(sink.path, surroundings.site.at('path'));
  return {
    type: 'files',
    location,
    format,
    csv: csvStyleIfSet(sink, surroundings.site),
    fileName: hive ? undefined : checkedFileName(fileName, surroundings),
    createEmpty,
  };
}

export const filesSink = sinkKind({
  type: 'files',
  schemas: [keys],
  resolve: resolveTarget,
  needs: ({ location, format }) => ({
    places: [{ location, access: ['write'] }],
    pythonPackages: pythonPackagesToWrite(format),
  }),
  fileFor: ({ location, format, fileName = 'info_date=@infoDate/@tableName' }, values) => ({
    location,
    name: withExtension(renderFileName(fileName, values), format),
  }),
  replaces: ({ fileName = '' }) => isStableName(fileName),
  load: async () => (await import('./send.js')).sendFiles,
});
