/** What loading a source for one partition gives. */
import type { Column } from '../../model/column-type.js';
import type { LoadedFile } from '../../plan/state.js';

/** An item of the source whose rows, as they were read, are at hand. One without rows has no path. */
export interface LoadedPart {
  readonly file: LoadedFile;
  readonly path?: string;
}

export interface LoadedSource {
  /** Every item whose rows the partition holds. */
  readonly files: readonly LoadedFile[];
  /** The rows of all of them or, if the table keeps nothing of its source, of those that were just read. */
  readonly parts: () => Promise<LoadedPart[]>;
  /** The columns that each part has. */
  readonly columns: readonly Column[];
  /** The files that have gone and taken their rows with them. */
  readonly deleted?: readonly LoadedFile[];
  /** Whether the current version's rows stay, and stand for the files that have no part. */
  readonly addsToResult?: boolean;
  /** Whether an incremental source was read from its beginning again. */
  readonly startsOver?: boolean;
  /** Whether every part was taken over as it was. */
  readonly untouched: boolean;
}
