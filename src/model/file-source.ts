/** A table's files and declared columns, once they are checked. Plain data, like the rest of a pipeline. */
import type { Column } from './column-type.js';
import type { Allowance } from './contract.js';
import type { CobolField } from '../sources/formats/cobol/copybook.js';
import type { WrittenRead } from '../definition/schema/files.js';
import type { SecretReference } from '../definition/schema/secret.js';

/** Where the value of a column that is not in the file comes from. */
export type Added =
  | { readonly kind: 'path' | 'header'; readonly pattern: string }
  | { readonly kind: 'constant' | 'audit'; readonly value: string | null }
  | { readonly kind: 'file' | 'runId' | 'loadedAt' };

export interface DeclaredColumn extends Column {
  readonly format?: string;
  readonly optional?: boolean;
  /** Its name in the file. */
  readonly from?: string;
  readonly start?: number;
  readonly length?: number;
  readonly added?: Added;
}

/** Whether a column tells of the load rather than of the data, so that a change in it is no change of rows. */
export function isAudit({ added }: DeclaredColumn): boolean {
  return added !== undefined && !['path', 'header', 'constant'].includes(added.kind);
}

export interface ReadOptions extends Readonly<Omit<WrittenRead, 'schema' | 'copybook'>> {
  readonly copybook?: readonly CobolField[];
}

export type FormatName = NonNullable<ReadOptions['format']>;

/** How numbers and dates are written. */
export type Spelling = Pick<ReadOptions, 'decimal' | 'dateOrder'>;

export interface FileSource {
  readonly type: 'files';
  /** An absolute path or a URL. */
  readonly location: string;
  /** Those with which that is reached. */
  readonly secrets?: readonly SecretReference[];
  readonly pattern: string;
  /** This and the next three affect rows, and are what the table's fingerprint covers. */
  readonly read: ReadOptions;
  readonly dateColumn?: string;
  readonly byArrival?: boolean;
  readonly newestOnly?: boolean;
  readonly marker?: string;
  readonly settleMs?: number;
  readonly archive?: string;
  readonly maxRejected: Allowance;
  readonly onRemoved: 'keep' | 'delete';
  /** The path of the pipeline's `requirements.txt`, for the formats that Python reads. */
  readonly requirements?: string;
}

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
