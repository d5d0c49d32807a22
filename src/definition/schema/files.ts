/** The keys of a table that is loaded from files. */
import * as z from 'zod';
import { allowance, character, duration, settings, text } from './parts.js';

const lines = z.int().min(0).max(10_000);

export const FORMAT_NAMES = [
  ...['csv', 'text', 'fixed', 'json', 'xml', 'parquet', 'hive', 'delta'],
  ...['avro', 'orc', 'sas', 'xlsx', 'cobol', 'raw'],
] as const;

const read = settings({
  format: z.enum(FORMAT_NAMES).optional().describe("Default: told from the file's name and content."),
  schema: text.optional().describe('A file that declares columns: .avsc, Spark .json, or a DDL list.'),
  encoding: text.optional().describe('Default: detected among UTF-8, UTF-16 and Windows-1252; for cobol, cp037.'),
  delimiter: text.optional().describe('What separates fields. Default: detected among comma, semicolon, tab and pipe.'),
  delimiterPattern: text.optional().describe('text: a regular expression that separates fields.'),
  recordDelimiter: text.optional().describe('text, fixed: what separates records. Default: any line end.'),
  quote: z
    .union([z.literal(''), character])
    .optional()
    .describe('Default: the double quote. Empty turns quoting off.'),
  escape: character.optional().describe('What precedes a quote inside quotes. Default: the quote itself.'),
  comment: text.optional().describe('Lines that start with this are passed over. Default: none.'),
  trim: z.boolean().optional().describe('csv, xml: remove spaces around values. Default: false.'),
  header: z.boolean().optional().describe('Whether a line names the columns. Default: true, but false for text.'),
  skipLines: lines.optional().describe('How many records come before the header or the data. Default: a title.'),
  footerLines: lines.optional().describe('How many records follow the data. Default: 0.'),
  controlCount: text.optional().describe('A regular expression whose group finds the record count in the footer.'),
  recordFilter: text.optional().describe('A regular expression. Records that do not match are dropped.'),
  cleanse: text.optional().describe('A regular expression whose matches are deleted from each record.'),
  nullValue: text.optional().describe('Unquoted text that means NULL, besides an empty field.'),
  decimal: z.enum(['.', ',']).optional().describe('The decimal mark. Default: what the values show.'),
  dateOrder: z.enum(['dmy', 'mdy']).optional().describe('How to read 03/04/2025. Default: what the values show.'),
  flatten: z.boolean().optional().describe('Make a column of each nested field. Default: false.'),
  explode: z
    .union([z.boolean(), z.array(text)])
    .optional()
    .describe('Arrays that give a row for each element, or true for all. Default: none.'),
  lenient: z.boolean().optional().describe('json: allow comments, single quotes and bare names. Default: false.'),
  rowTag: text.optional().describe("xml: the element that is one row. Default: the root's children."),
  attributes: z.boolean().optional().describe('xml: read attributes, as _name. Default: true.'),
  sheet: text.optional().describe('xlsx: the name of the sheet. Default: the only one with content.'),
  copybook: text.optional().describe('cobol: a path, or the copybook itself.'),
  records: z
    .enum(['fixed', 'padded', 'variable', 'rdw', 'rdw-little-endian'])
    .optional()
    .describe('cobol: how a record ends. Default: fixed.'),
  floats: z.enum(['ibm', 'ieee']).optional().describe('cobol: the form of COMP-1 and COMP-2. Default: ibm.'),
});

export type WrittenRead = z.infer<typeof read>;

export const fileKeys = {
  files: text.optional().describe('Which files, with their date in braces: orders_{yyyyMMdd}*.csv.'),
  read: read.optional(),
  dateColumn: text.optional().describe("The column that holds each row's date."),
  dateFrom: z.enum(['path', 'arrival']).optional().describe("Where a file's date comes from. Default: path."),
  newestOnly: z.boolean().optional().describe('Load only the file with the greatest path. Default: false.'),
  marker: text.optional().describe('A file beside it that says it is complete: _SUCCESS, {file}.done or {stem}.ok.'),
  settle: duration
    .optional()
    .describe('How long a file must have been left alone. Default: no time, but 1m over SFTP without a marker.'),
  archive: text.optional().describe('A folder of the source to which loaded files move: archive/{yyyy/MM/dd}.'),
  maxRejected: allowance.optional().describe('How many bad rows a file may have: a count or a percentage. Default: 0.'),
  onRemoved: z
    .enum(['keep', 'delete'])
    .optional()
    .describe('What happens to the rows of a file that has gone. Default: keep.'),
};
