/** What the ledger knows of a partition. These shapes are stored as JSON, so a change to them is a change of format. */
import type { Day } from '../calendar/day.js';
import type { ErrorReport } from '../common/errors.js';
import type { Column } from '../model/column-type.js';
import type { Action } from '../model/contract.js';
import type { Spelling } from '../model/file-source.js';
import type { DateColumn, JobId } from '../model/pipeline.js';

/** Names a partition within its table. */
export type Slot = Day | 'whole';

export function isDate(slot: Slot): slot is Day {
  return slot !== 'whole';
}

export function dateOf(slot: Slot): Day | undefined {
  return slot === 'whole' ? undefined : slot;
}

export type Reason = 'new' | 'late' | 'source-changed' | 'input-changed' | 'definition-changed' | 'forced';

/** One difference between what a partition was made from and what there is now. */
export type Cause =
  | { readonly kind: 'file'; readonly path: string; readonly change: 'added' | 'changed' | 'removed' }
  | {
      readonly kind: 'input';
      readonly table: JobId;
      readonly slot: Slot;
      readonly change: 'added' | 'changed' | 'removed';
      /** The number of the input's version that brought the change. */
      readonly version?: number;
    }
  | { readonly kind: 'definition' | 'forced' | 'unconfirmed' };

export interface SeenFile {
  /** Below the source's folder. */
  readonly path: string;
  /** Differs whenever the content may: an ETag, or size, inode and both change times. For a file that spans dates, that date's rows. */
  readonly stamp: string;
  /** Of its bytes, once it has been read. It tells a touched or renamed file from a changed one. */
  readonly hash?: string;
  /** Of an incremental source. Its stamp is that of what lies beyond. */
  readonly position?: Position;
}

export interface Counts {
  readonly rows: number;
  readonly rejected: number;
  readonly dropped: number;
}

/** How far an incremental source has been read. */
export interface Position {
  /** In the source's own terms. Absent until it has had a row. */
  readonly offset?: string;
  /** Whether the version has a file of the rows that it has loaded beyond that. */
  readonly remembers?: boolean;
  /** How many rows the partition has taken in. */
  readonly rows?: number;
}

/** A source file whose rows a version holds, whether or not the file is still there. */
export interface LoadedFile extends SeenFile, Counts {
  readonly hash: string;
  /** The path under which it was first loaded, if that is another. */
  readonly origin?: string;
  /** The label of its rows in a {@link ChangeLog}. */
  readonly batch?: string;
  /** The number in the names of the lake files made from it. */
  readonly part: number;
  /** How it spelled numbers and dates, if not in the standard way. It decides what a later file leaves open. */
  readonly spelling?: Spelling;
  /** It is no real file, but all that the partition had, so whatever is loaded next replaces it. */
  readonly whole?: boolean;
  /** The file itself is kept in the version's folder. */
  readonly raw?: boolean;
}

/** The window that a task read of one input, and the content of each partition in it. */
export interface InputRead {
  readonly from?: Day;
  readonly to?: Day;
  readonly latest?: boolean;
  readonly contents: Readonly<Partial<Record<Slot, string>>>;
}

/** The fingerprints that a partition is compared with, to tell whether it is stale. */
export interface Basis<File extends SeenFile = SeenFile> {
  readonly definition: string;
  readonly files: readonly File[];
  readonly inputs: Readonly<Record<JobId, InputRead>>;
}

/** How the rows of one build met one rule. */
export interface Check {
  readonly name: string;
  readonly action: Action;
  /** Whether it held, within its tolerance. */
  readonly passed: boolean;
  /** How many rows broke it. A rule about the table counts none. */
  readonly failed: number;
  /** A few of those, as the table would store them, with each value as text. */
  readonly samples: readonly Readonly<Record<string, string | null>>[];
}

/** What a table that appends or merges has taken in, in batches that each have a label. */
export interface ChangeLog {
  /** A batch is a date of an incremental input, the whole of a window, or what one build or file brought. */
  readonly feed: 'dates' | 'window' | 'builds';
  readonly parts: readonly {
    readonly name: string;
    readonly rows: number;
    readonly first: string;
    readonly last: string;
  }[];
  /** The table's columns that the changes lack. */
  readonly added: readonly string[];
  /** By label. */
  readonly dropped: Readonly<Record<string, number>>;
  /** The batch that a build from the same inputs replaces. */
  readonly open?: readonly string[];
  /** A fingerprint of how its columns are protected. */
  readonly protection?: string;
}

/** One build of a partition, or one delivery of a sink. Its rows never change. */
export interface Version extends Counts {
  readonly id: string;
  /** Counts the partition's versions from 1. */
  readonly number: number;
  /** Versions of a partition that hold the same rows have the same content. */
  readonly content: string;
  readonly runId: string;
  /** For people only. No decision reads it. */
  readonly builtAt: string;
  readonly reason: Reason;
  readonly causes: readonly Cause[];
  readonly basis: Basis<LoadedFile>;
  /** Without the date column. */
  readonly columns: readonly Column[];
  readonly dateColumn?: DateColumn;
  /** Where its files are, below the lake's root. A delivery has none. */
  readonly folder?: string;
  /** The files that hold its rows. */
  readonly parts: readonly string[];
  /** For a table that alters its source's rows: their columns as read, and whether they are kept beside the result. */
  readonly source?: { readonly columns: readonly Column[]; readonly kept: boolean };
  readonly checks?: readonly Check[];
  /** Without `files`, there is one. */
  readonly quarantine?: { readonly rows: number; readonly columns: readonly Column[]; readonly files?: number };
  readonly log?: ChangeLog;
  /** Fingerprints of the settings by which its files were read, and by which its own are laid out. */
  readonly reading?: string;
  readonly layout?: string;
  /** The id of the key of each encrypted column. */
  readonly encrypted?: Readonly<Record<string, string>>;
  /** The numbers of the versions of the job's further outputs that go with it. */
  readonly outputs?: Readonly<Record<JobId, number>>;
  /** The CRC-32 of each file in its folder, but for those that Athena, Glue or EMR wrote. */
  readonly checksums?: Readonly<Record<string, number>>;
  /** The number of the version that was current before it, unless that is the one below its own. */
  readonly replaced?: number;
  /** Its rows were taken from another tool's folder, and stand for the source files that were listed then. */
  readonly adopted?: { readonly from: string; readonly files: readonly string[] };
  /** What a sink wrote. */
  readonly sentTo?: string;
}

export interface Failure {
  readonly runId: string;
  readonly error: ErrorReport;
  readonly checks?: readonly Check[];
  /** The rows that made a file fail, kept so that they can be queried. */
  readonly rejected?: { readonly file: string; readonly folder: string; readonly name: string };
}

export interface Partition {
  readonly slot: Slot;
  /** Every write is conditional on this. 0 means that there is no record. */
  readonly revision: number;
  /** How many versions there have been. */
  readonly versions: number;
  /** The current version. */
  readonly version?: Version;
  /** Set by a rollback or a skip, and compared instead of the version's own basis. */
  readonly seen?: Basis;
  /** When a version last stopped being current without a newer one being built. */
  readonly amendedAt?: string;
  readonly skipped?: { readonly by: 'user' | 'code'; readonly reason?: string };
  /** Earlier contents that dependants need not be rebuilt from, after `--undercover`. The empty one is absence. */
  readonly standsFor?: readonly string[];
  /** A delivery that was begun but not recorded, so the receiver may or may not have it. */
  readonly sending?: string;
  /** Its rows were removed for their age. What was built from them still stands for this content. */
  readonly expired?: { readonly content?: string };
  /** Its database was asked, and had no rows. */
  readonly noData?: boolean;
  /** A later date has gone on from its position. */
  readonly closed?: boolean;
  /** The last attempt, if it failed. */
  readonly failure?: Failure;
}

export type Partitions = ReadonlyMap<Slot, Partition>;

export function emptyPartition(slot: Slot): Partition {
  return { slot, revision: 0, versions: 0 };
}

export function isSettled(partition: Partition | undefined): boolean {
  return partition?.version !== undefined || partition?.skipped !== undefined || partition?.expired !== undefined;
}

/** The current versions of a table, oldest date first. Partitions from a time when `dated` was otherwise are left out. */
export function currentVersions(partitions: Partitions, dated: boolean): (readonly [Slot, Version])[] {
  const found: (readonly [Slot, Version])[] = [];
  for (const { slot, version } of partitions.values()) {
    if (version && (slot !== 'whole') === dated) found.push([slot, version]);
  }
  return found.sort(([a], [b]) => (a < b ? -1 : 1));
}
