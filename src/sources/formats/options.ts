/** The keys under `read`, gathered from every format, and which format a table or a file has. */
import * as z from 'zod';
import { settings } from '../../definition/schema/parts.js';
import type { FileSource, ReadSettings } from '../../model/source.js';
import type { FormatKind } from './descriptor.js';
import { commonKeys, type SharedOptions } from './keys.js';
import { FORMAT_KINDS, FORMATS } from './kinds.js';

type Kind = (typeof FORMAT_KINDS)[number];
type Intersection<Union> = (Union extends unknown ? (one: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

const keysOfAllFormats = Object.assign({}, ...FORMATS.map(({ keys }) => keys)) as Intersection<Kind['keys']>;

export const readKeys = settings({
  format: z
    .enum(FORMAT_KINDS.map(({ name }) => name))
    .optional()
    .describe("Default: told from the file's name and content."),
  ...commonKeys,
  ...keysOfAllFormats,
});

export type WrittenRead = z.infer<typeof readKeys>;

/** A table's `read` settings once they are checked. They also hold the options that only its format knows. */
export type ReadOptions = SharedOptions;

/** The format that the end of a file's name tells, once any compression is left out. */
export function formatOfName(name: string): string | undefined {
  const plain = name.toLowerCase().replace(/(\.tar)?\.(gz|bz2|zstd?|zip|tar|tgz)$/, '');
  return FORMATS.find(({ extensions = [] }) => extensions.some((extension) => plain.endsWith(`.${extension}`)))?.name;
}

/** The format that `read.format` names or, failing that, a file's name or pattern tells. */
export function formatOf({ format }: ReadSettings, name: string): FormatKind | undefined {
  const chosen = format ?? formatOfName(name);
  return FORMATS.find((kind) => kind.name === chosen);
}

/** The options that are set but mean nothing in this format. */
export function strayOptions(format: FormatKind, options: object): string[] {
  const known = ['format', ...Object.keys(format.keys), ...(format.load ? Object.keys(commonKeys) : [])];
  return Object.entries(options).flatMap(([key, value]) => (value === undefined || known.includes(key) ? [] : key));
}

/** The Python packages that reading a source's files needs, if it needs Python at all. */
export function pythonPackagesFor({ read, pattern }: FileSource): readonly string[] | undefined {
  return formatOf(read, pattern)?.pythonPackages;
}

/** The format of the files that match these patterns, if all have the same. */
export function formatOfAll(read: ReadSettings, patterns: readonly string[]): FormatKind | undefined {
  const [first, ...others] = (patterns.length > 0 ? patterns : ['']).map((pattern) => formatOf(read, pattern));
  return others.every((format) => format === first) ? first : undefined;
}
