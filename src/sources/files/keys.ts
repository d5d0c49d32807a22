/** The keys of a table that is loaded from files. */
import * as z from 'zod';
import { duration, text } from '../../definition/schema/parts.js';
import { declareKeys } from '../../definition/schema/traits.js';
import type { SourceTable } from '../descriptor.js';
import { readKeys } from '../formats/options.js';
import { dateColumn, maxRejected } from '../keys.js';

export const fileKeys = {
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      read: readKeys.optional(),
      dateColumn,
      dateFrom: z.enum(['path', 'arrival']).optional().describe("Where a file's date comes from. Default: path."),
      newestOnly: z.boolean().optional().describe('Load only the file with the greatest path. Default: false.'),
    },
  ),
  ...declareKeys(
    { affectsRows: false, holdsSql: false },
    {
      files: z
        .union([text, z.array(text).min(1)])
        .optional()
        .describe('Which files, with their date in braces: orders_{yyyyMMdd}*.csv. A list takes those of any pattern.'),
      marker: text
        .optional()
        .describe('A file beside it that says it is complete: _SUCCESS, {file}.done or {stem}.ok.'),
      settle: duration
        .optional()
        .describe('How long a file must have been left alone. Default: no time, but 1m over SFTP without a marker.'),
      archive: text.optional().describe('A folder of the source to which loaded files move: archive/{yyyy/MM/dd}.'),
      maxRejected,
      onRemoved: z
        .enum(['keep', 'delete'])
        .optional()
        .describe('What happens to the rows of a file that has gone. Default: keep.'),
      vanishedDates: z
        .enum(['keep', 'delete'])
        .optional()
        .describe('With dateColumn: what happens to the rows of a date that has left its file. Default: as onRemoved.'),
    },
  ),
};

/** A table that is loaded from files, as it is written. */
export type FileTable = SourceTable<typeof fileKeys>;

/** A table's patterns, whether it has written one, a list or none. */
export function writtenPatterns({ files = [] }: FileTable): string[] {
  return [files].flat();
}
