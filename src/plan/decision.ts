/** What the planner is given, and what it decides about each partition. */
import type { JobId, TableSummary } from '../model/pipeline.js';
import type { OutdatedBy } from './report.js';
import type { Basis, Cause, Partition, PartitionKey, Partitions, Reason, SeenFile } from './state.js';
import type { ExpectedOutcome, InputState } from './window.js';

/** What a source holds for each partition. */
export type Listing = ReadonlyMap<PartitionKey, readonly SeenFile[]>;

/** All that the planner knows of the world. */
export interface JobState {
  /** The job's summary, as its last run stored it. */
  readonly summary?: TableSummary;
  readonly partitions: Partitions;
  /** Every input but the job's own table. */
  readonly inputs: ReadonlyMap<JobId, InputState>;
  readonly listing: Listing;
  /** The files that a partition holds and the listing does not give it. */
  readonly unlisted?: ReadonlyMap<PartitionKey, readonly UnlistedFile[]>;
}

/**
 * Why a loaded file is not in its date's listing. It has `gone` from the source, or is there but the date has `vanished`
 * from it; both keep their rows. It has `moved` if it is there and its rows belong elsewhere or nowhere. It is
 * `unmatched` if the table's pattern no longer gives its path this date, whether or not it is there.
 */
export interface UnlistedFile {
  readonly path: string;
  readonly why: 'gone' | 'vanished' | 'moved' | 'unmatched';
}

/** Partitions of an input that a task lacks. With no keys, it needs any one of them. */
export interface Need {
  readonly table: JobId;
  readonly keys: readonly PartitionKey[];
}

/** A partition that is not as it should be, and why. */
export interface Stale {
  readonly partition: Partition;
  readonly reason: Reason;
  readonly causes: readonly Cause[];
}

export interface Build extends Stale {
  readonly kind: 'build';
  /** What it will be made from. */
  readonly basis: Basis;
  /** Whether the user has said, by forcing the run, that a change of its columns is meant. */
  readonly acceptsColumns?: boolean;
}

export type Task =
  | Build
  /** With no needs, it waits for its source. */
  | (Stale & { readonly kind: 'wait'; readonly needs: readonly Need[]; readonly overdue: boolean })
  /** It is due and has data, but needs dates that have expired, and so can never be built. */
  | (Stale & { readonly kind: 'starved'; readonly needs: readonly Need[] })
  | (Stale & { readonly kind: 'blocked'; readonly needs: readonly Need[] });

export type Decision =
  | Task
  /** The partition may differ from a fresh build, and this run will not or cannot put that right. */
  | (Stale & { readonly kind: 'outdated' })
  /** The partition is up to date, has expired, or is not built and has no data. */
  | {
      readonly kind: 'idle';
      readonly partition: Partition;
      /** It was never built, and cannot be, since a date in its window has expired. */
      readonly isFrozen?: true;
      /** It has expired, and what its readers took from it is not what it would give now. */
      readonly expiredOutdated?: true;
    };

/** Whether a decision gets a line in the run's report. */
export function isTask(decision: Decision): decision is Task {
  return decision.kind !== 'idle' && decision.kind !== 'outdated';
}

/** Whether a build was asked for by name, and so may take nothing over from the current version. */
export function isForced(causes: readonly Cause[]): boolean {
  return causes.some(({ kind }) => kind === 'forced' || kind === 'reload');
}

/** What those who read a partition can expect of it, if a decision is carried out as planned. */
export function expectedOutcomeOf(decision: Decision): ExpectedOutcome | undefined {
  if (decision.kind === 'build') return 'planned';
  if (decision.kind === 'outdated' || 'expiredOutdated' in decision) return 'outdated';
  const fails =
    decision.kind === 'blocked' || decision.kind === 'starved' || (decision.kind === 'wait' && decision.overdue);
  return fails ? 'failed' : undefined;
}

/** Whether a build must forget all that its partition was made from. */
export function isReload(causes: readonly Cause[]): boolean {
  return causes.some(({ kind }) => kind === 'reload');
}

/** Whether a file has been delivered or removed, which is a change that must not wait. */
export function hasDelivery(causes: readonly Cause[]): boolean {
  return causes.some((cause) => cause.kind === 'file' && cause.change !== 'excluded');
}

/** Whether a partition, left as it is, makes whatever is built from it outdated. */
export function isAmiss(decision: Decision): boolean {
  const { kind, partition } = decision;
  if (kind === 'idle') return 'expiredOutdated' in decision;
  return kind === 'blocked' || kind === 'starved' || (partition.version ?? partition.failure) !== undefined;
}

/** Whether `--refresh` would rebuild a partition that is outdated for these causes. */
export function isRefreshable(causes: readonly Cause[]): boolean {
  return causes.some(({ kind }) => kind !== 'upstream') && !causes.some(({ kind }) => kind === 'inexact');
}

/** How many partitions these decisions leave outdated, and why, if a refresh would rebuild none of them. */
export function outdatedAmong(decisions: readonly Decision[]): { outdated: number; outdatedBy?: OutdatedBy } {
  const causes = decisions.flatMap((decision) => (decision.kind === 'outdated' ? [decision.causes] : []));
  if (causes.length === 0 || causes.some(isRefreshable)) return { outdated: causes.length };
  return {
    outdated: causes.length,
    outdatedBy: causes.flat().some(({ kind }) => kind === 'inexact') ? 'kept-rows' : 'inputs',
  };
}
