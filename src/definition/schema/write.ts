/** How a table's rows are written and stored. */
import * as z from 'zod';
import { name, record, scalar, settings, sqlExpression, text } from './parts.js';

const columns = z.array(text).min(1);
const tags = record(
  z.string().regex(/^[\p{L}\p{N} +=._:/@-]{1,120}$/u, 'is not a valid tag|Use letters, digits and + - = . _ : / @'),
  scalar,
);

export const write = z.discriminatedUnion('mode', [
  settings({ mode: z.enum(['replace', 'append', 'append-changed']) }),
  settings({
    mode: z.literal('merge'),
    keys: columns.describe('The columns that identify a row.'),
    orderBy: text.optional().describe('The column that orders changes. Default: the order of the batches.'),
    scd: z.literal([1, 2]).optional().describe('1 keeps the present row of each key, and 2 its history. Default: 1.'),
    deleteWhere: sqlExpression.optional().describe('A condition that marks a change as a delete.'),
    nullKeys: z.enum(['fail', 'match']).optional().describe('With match, NULL is a key like any other. Default: fail.'),
    ignoreNulls: z.boolean().optional().describe('A NULL in a change keeps the value before it. Default: false.'),
    snapshot: z
      .boolean()
      .optional()
      .describe("Each batch is complete, so a key that it lacks is deleted at the batch's date. Default: false."),
    include: columns.optional().describe('The columns to store besides keys and orderBy. Default: all.'),
    exclude: columns.optional().describe('The columns not to store.'),
    validFrom: text.optional().describe('scd 2: the name of that column. Default: valid_from.'),
    validTo: text.optional().describe('scd 2: the name of that column. Default: valid_to.'),
  }),
]);

export const storage = settings({
  format: z
    .enum(['parquet', 'delta'])
    .optional()
    .describe('delta keeps a Delta log beside the files. Default: parquet.'),
  location: text.optional().describe("A folder or s3:// URL to use in the place of the lake's root."),
  dateColumn: name.optional().describe('The name of the date column. Default: info_date.'),
  dateFormat: text.optional().describe('Makes the date column text in this pattern. Default: it is a date.'),
  compression: z.enum(['snappy', 'zstd', 'gzip', 'lz4', 'brotli', 'none']).optional().describe('Default: snappy.'),
  sortBy: columns.optional().describe('Columns by which files are sorted. Add " desc" to a name to reverse it.'),
  fileSize: z
    .string()
    .regex(/^[1-9]\d{0,3} ?(KB|MB|GB)$/, 'is not a size|Write, say, 256MB.')
    .optional()
    .describe('About how large a file may be. Default: none.'),
  partitionBy: columns.optional().describe('Further columns by which a version is split into folders.'),
  tags: tags.optional().describe('Tags of its S3 objects.'),
  access: tags.optional().describe('Tags of its S3 objects, each with access_ before its name.'),
});

export type WrittenWrite = z.infer<typeof write>;
export type WrittenStorage = z.infer<typeof storage>;
