/**
 * What a file format declares. A new one is a folder with a `descriptor.ts`, and a line in `kinds.ts`. Definitions and
 * stacks read descriptors, so one must be light: its code is loaded only when there is a file to read.
 */
import type * as z from 'zod';
import type { Site } from '../../definition/problems.js';
import type { Reader } from './format.js';
import type { OptionsOf } from './keys.js';

/** What surrounds a table's `read` settings while they are checked. */
export interface ReadSurroundings {
  readonly site: Site;
  /** Whether the table declares columns, by a list, a model or a schema file. */
  readonly declaresColumns: boolean;
}

export interface FormatKind<
  Name extends string = string,
  Keys extends z.ZodRawShape = z.ZodRawShape,
  Options = OptionsOf<Keys>,
> {
  /** The value of `read.format` that chooses it. */
  readonly name: Name;
  /** What may stand under `read`. Formats that have a key in common take it from `keys.ts`. */
  readonly keys: Keys;
  /** A key that chooses this format without `read.format`. */
  readonly impliedBy?: string;
  /** How the names of its files end, in lower case and without the dot. */
  readonly extensions?: readonly string[];
  /** How its files start, with a character for each byte. A signature decides where the name says nothing. */
  readonly signatures?: readonly string[];
  /** Whether no other file could start with its signature, which then overrules the name. */
  readonly hasCertainSignature?: boolean;
  /** Whether its files are zip archives, which must reach the reader as they are. */
  readonly isZip?: boolean;
  /** Present if Python reads it. It lists the packages that a deployment needs besides pyarrow. */
  readonly pythonPackages?: readonly string[];
  /** Reports mistakes in its own keys, and returns the options that differ from what was written. */
  resolve?(written: OptionsOf<Keys>, surroundings: ReadSurroundings): Partial<Options>;
  /** Absent if its files are stored without being opened. */
  load?(): Promise<Reader<Options>>;
}

/** Describes a file format. */
export function formatKind<const Name extends string, Keys extends z.ZodRawShape, Options = OptionsOf<Keys>>(
  kind: FormatKind<Name, Keys, Options>,
): FormatKind<Name, Keys, Options> {
  return kind;
}
