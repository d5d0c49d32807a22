/** The keys under `read`, and the formats to which each applies. */
import * as z from 'zod';
import { character, settings, text } from '../../definition/schema/parts.js';
import type { FileSource } from '../../model/source.js';
import type { CobolField } from './cobol/copybook.js';

const lines = z.int().min(0).max(10_000);

export const FORMAT_NAMES = [
  ...['csv', 'text', 'fixed', 'json', 'xml', 'parquet', 'hive', 'delta'],
  ...['avro', 'orc', 'sas', 'xlsx', 'cobol', 'raw'],
] as const;

export const readKeys = settings({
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

export type WrittenRead = z.infer<typeof readKeys>;

export interface ReadOptions extends Readonly<Omit<WrittenRead, 'schema' | 'copybook'>> {
  readonly copybook?: readonly CobolField[];
}

export type FormatName = NonNullable<ReadOptions['format']>;

const EXTENSIONS: [RegExp, FormatName][] = [
  [/\.(csv|tsv)$/i, 'csv'],
  [/\.(json|jsonl|ndjson)$/i, 'json'],
  [/\.xml$/i, 'xml'],
  [/\.parquet$/i, 'parquet'],
  [/\.avro$/i, 'avro'],
  [/\.orc$/i, 'orc'],
  [/\.sas7bdat$/i, 'sas'],
  [/\.xls[xm]$/i, 'xlsx'],
];

export function formatOfName(name: string): FormatName | undefined {
  const plain = name.replace(/\.(gz|zstd?|zip)$/i, '');
  return EXTENSIONS.find(([extension]) => extension.test(plain))?.[1];
}

const LINES = ['encoding', 'comment', 'skipLines', 'footerLines', 'controlCount', 'recordFilter', 'cleanse'] as const;

const TEXT = ['nullValue', 'decimal', 'dateOrder'] as const;

const NESTED = ['flatten', 'explode'] as const;

const OPTIONS: Partial<Record<FormatName, readonly (keyof ReadOptions)[]>> = {
  csv: [...LINES, ...TEXT, 'header', 'delimiter', 'quote', 'escape', 'trim'],
  text: [...LINES, ...TEXT, 'header', 'delimiter', 'delimiterPattern', 'recordDelimiter'],
  fixed: [...LINES, ...TEXT, 'recordDelimiter'],
  json: [...NESTED, 'encoding', 'lenient', 'decimal', 'dateOrder'],
  xml: [...NESTED, ...TEXT, 'encoding', 'rowTag', 'attributes', 'trim'],
  xlsx: [...TEXT, 'header', 'skipLines', 'footerLines', 'controlCount', 'sheet'],
  avro: NESTED,
  cobol: [...NESTED, 'encoding', 'copybook', 'records', 'floats', 'recordFilter'],
};

/** The options that are set but mean nothing in this format. */
export function strayOptions(format: FormatName, options: object): string[] {
  const known: readonly string[] = ['format', ...(format === 'raw' ? [] : ['schema']), ...(OPTIONS[format] ?? [])];
  return Object.entries(options).flatMap(([key, value]) => (value === undefined || known.includes(key) ? [] : key));
}

/** The packages with which Python reads the formats that nothing else reads well. */
export const READER_PACKAGES = { orc: [], sas: ['pyreadstat'] } as const;

/** The Python packages that reading a source's files needs, if it needs Python at all. */
export function pythonPackagesFor({ read, pattern }: FileSource): readonly string[] | undefined {
  const format = read.format ?? formatOfName(pattern);
  return format === 'orc' || format === 'sas' ? READER_PACKAGES[format] : undefined;
}
