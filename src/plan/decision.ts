/** What the planner is given, and what it decides about each partition. */
import type { JobId, TableSummary } from '../model/pipeline.js';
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
}

export type Task =
  | Build
  /** With no needs, it waits for its source. */
  | (Stale & { readonly kind: 'wait'; readonly needs: readonly Need[]; readonly overdue: boolean })
  | (Stale & { readonly kind: 'blocked'; readonly needs: readonly Need[] });

export type Decision =
  | Task
  /** The partition is stale in a way that reaches only the tracked days, and is older than those. */
  | (Stale & { readonly kind: 'outdated' })
  /** The partition is up to date, or is not built and has no data. */
  | { readonly kind: 'idle'; readonly partition: Partition };

/** Whether a decision gets a line in the run's report. */
export function isTask(decision: Decision): decision is Task {
  return decision.kind !== 'idle' && decision.kind !== 'outdated';
}

/** Whether a build was asked for by name, and so may take nothing over from the current version. */
export function isForced(causes: readonly Cause[]): boolean {
  return causes.some(({ kind }) => kind === 'forced');
}

/** What those who read a partition can expect of it, if a decision is carried out as planned. */
export function expectedOutcomeOf(decision: Decision): ExpectedOutcome | undefined {
  if (decision.kind === 'build') return 'planned';
  const fails = decision.kind === 'blocked' || (decision.kind === 'wait' && decision.overdue);
  return fails ? 'failed' : undefined;
}
