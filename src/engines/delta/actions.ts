/** The entries of a Delta log, as far as Headrace uses them: https://github.com/delta-io/delta/blob/master/PROTOCOL.md */

export interface Protocol {
  readonly minReaderVersion: number;
  readonly minWriterVersion: number;
  readonly readerFeatures?: readonly string[] | null;
  readonly writerFeatures?: readonly string[] | null;
}

export interface Metadata {
  readonly id: string;
  readonly name?: string | null;
  readonly description?: string | null;
  readonly format: { readonly provider: string; readonly options: Readonly<Record<string, string>> };
  readonly schemaString: string;
  readonly partitionColumns: readonly string[];
  readonly configuration?: Readonly<Record<string, string>> | null;
  readonly createdTime?: number | null;
}

/** Says which rows of a file are deleted. */
export interface DeletionVector {
  /** It is `i` if the vector is inline, `u` if it lies in the table's folder, and `p` if it has an absolute path. */
  readonly storageType: string;
  readonly pathOrInlineDv: string;
  readonly offset?: number | null;
}

interface FileAction {
  /** A URI, which is mostly relative to the table's folder. */
  readonly path: string;
  readonly dataChange: boolean;
  readonly deletionVector?: DeletionVector | null;
}

export interface Add extends FileAction {
  readonly partitionValues: Readonly<Record<string, string | null>>;
  readonly size: number;
  readonly modificationTime: number;
  /** The file's statistics, as JSON. */
  readonly stats?: string | null;
}

export interface Remove extends FileAction {
  readonly deletionTimestamp?: number | null;
}

/** An action has one of these. In a checkpoint the others are null. */
export interface Action {
  readonly protocol?: Protocol | null;
  readonly metaData?: Metadata | null;
  readonly add?: Add | null;
  readonly remove?: Remove | null;
  /** A V2 checkpoint may keep its files' actions in other files, which lie in `_sidecars`. */
  readonly sidecar?: { readonly path: string } | null;
  readonly commitInfo?: object;
}

export const LOG = '_delta_log';

/** The name that a commit or a checkpoint has in the log. */
export function logFile(version: number, extension: 'json' | 'checkpoint.parquet'): string {
  return `${String(version).padStart(20, '0')}.${extension}`;
}

/** Writes actions as the text of a commit. */
export function toLines(actions: readonly Action[]): string {
  return actions.map((action) => `${JSON.stringify(action)}\n`).join('');
}
