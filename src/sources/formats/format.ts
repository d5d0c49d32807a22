/** What a file format must provide. A new one is a file like `parquet.ts` and a line in `formats.ts`. */
import { HeadraceError } from '../../common/errors.js';
import type { Session } from '../../engines/duckdb/session.js';
import type { Column } from '../../model/column-type.js';
import type { Scratch } from '../../platform/scratch.js';
import type { Expected } from '../records/columns.js';
import type { ReadOptions } from './options.js';

export interface FileToRead {
  /** As the source lists it, for messages. */
  readonly name: string;
  /** Local, and no longer compressed. */
  readonly path: string;
  readonly options: ReadOptions;
  /** The columns that the file should have, which leaves out those that are added to it. */
  readonly expected: Expected;
  /** The path of the pipeline's `requirements.txt`. */
  readonly requirements?: string;
  readonly session: Session;
  readonly scratch: Scratch;
  readonly signal: AbortSignal;
}

export interface FileColumn extends Column {
  /** It is text from which a type is to be inferred. */
  readonly untyped?: boolean;
  /** Its numbers and dates were spelled by a format's own rule, never by a region's. */
  readonly standard?: boolean;
}

/** A file's records as SQL. Its columns are called `c0`, `c1` and so on, so that a header never has to be SQL. */
export interface Records {
  /** As the file names them. None at all means that the file is empty. */
  readonly columns: readonly FileColumn[];
  /** The fastest way to read it, which may fail at any flaw. */
  readonly quick?: string;
  /** Gives every record, sound or not, with `_line`, `_record` and `_problem`. */
  careful(): Promise<string>;
  /** How many records a declared rule has dropped, once they are read. */
  readonly dropped?: () => number;
  /** The lines above the data. */
  readonly heading?: string;
  /** The file comes from where 1.234 may well be a thousand. */
  readonly regional?: boolean;
  /** The careful way also gives `_entry`, each record's file within a zip. */
  readonly hasEntries?: boolean;
}

export type Format = (file: FileToRead) => Promise<Records>;

export const NO_RECORDS: Records = { columns: [], careful: async () => 'select 1 where false' };

export function textColumns(names: readonly string[]): FileColumn[] {
  return names.map((name) => ({ name, type: 'string', untyped: true }));
}

export function badFile(name: string, problem: string, hint: string, cause?: unknown): HeadraceError {
  return new HeadraceError('BAD_FILE', { message: `${name} ${problem}.`, hint, cause });
}
