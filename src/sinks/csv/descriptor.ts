/** A sink that writes one CSV file for each date. */
import * as z from 'zod';
import { character, settings, text, toCharacter } from '../../definition/schema/parts.js';
import { renderFileName, withExtension } from '../../model/file-name.js';
import { checkedFileName, checkFormats } from '../checks.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { createEmpty, path, sinkKeys } from '../keys.js';
import type { CsvTarget } from './send.js';

const keys = settings({
  type: z.literal('csv'),
  ...sinkKeys,
  path,
  fileName: text.optional().describe('Without .csv. Default: @tableName_@infoDate.'),
  delimiter: character.optional().describe('Default: a comma.'),
  header: z.boolean().optional().describe('Default: true.'),
  quoteAll: z.boolean().optional().describe('Default: true.'),
  dateFormat: text.optional().describe('Default: yyyy-MM-dd.'),
  timestampFormat: text.optional().describe('Default: yyyy-MM-dd HH:mm:ss, with any fraction and offset.'),
  columnCase: z.enum(['no_change', 'lower_case', 'upper_case']).optional().describe('Default: no_change.'),
  guardFormulas: z.boolean().optional().describe("Put ' before text that a spreadsheet would run. Default: false."),
  createEmpty,
});

function resolveTarget(sink: z.infer<typeof keys>, surroundings: SinkSurroundings): CsvTarget {
  const { site, locate } = surroundings;
  checkFormats(sink, site);
  if (sink.delimiter === '"')
    site.at('delimiter').report('The delimiter cannot be the quote.', 'Choose another character.');
  return {
    type: 'csv',
    location: locate(sink.path, site.at('path')),
    fileName: checkedFileName(sink.fileName, surroundings),
    delimiter: toCharacter(sink.delimiter ?? ','),
    header: sink.header ?? true,
    quoteAll: sink.quoteAll ?? true,
    dateFormat: sink.dateFormat,
    timestampFormat: sink.timestampFormat,
    columnCase: sink.columnCase ?? 'no_change',
    guardFormulas: sink.guardFormulas,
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
  load: async () => (await import('./send.js')).sendCsv,
});
