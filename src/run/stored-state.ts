/** Reads what the ledger knows of a job and of its inputs. */
import type { Ledger } from '../ledger/ledger.js';
import { outputsOf, type Job, type JobId, type TableSummary } from '../model/pipeline.js';
import type { JobState } from '../plan/decision.js';
import type { Partition, PartitionKey } from '../plan/state.js';
import type { ExpectedOutcome, InputState } from '../plan/window.js';

/** What this run knows of a job that the ledger does not show. */
export interface UpstreamState {
  /** Only a plan has a summary here, since a run stores it. */
  readonly summary?: TableSummary;
  readonly expectedOutcomes: ReadonlyMap<PartitionKey, ExpectedOutcome>;
}

export type Upstream = ReadonlyMap<JobId, UpstreamState>;

export interface StoredState extends Omit<JobState, 'listing'> {
  /** The runner keeps these up to date as it commits. */
  readonly partitions: Map<PartitionKey, Partition>;
  /** The partitions of the job's further outputs, which are kept up to date likewise. */
  readonly outputs: ReadonlyMap<JobId, Map<PartitionKey, Partition>>;
}

/**
 * Reads the job's own records first. Inputs and files are then at least as new as those, so a commit that is
 * conditional on them can never put an older view of the world over a newer one.
 */
export async function readStoredState(ledger: Ledger, job: Job, upstream: Upstream = new Map()): Promise<StoredState> {
  const [partitions, summary] = await Promise.all([ledger.partitions(job.id), ledger.summary(job.id)]);

  const outputs = new Map<JobId, Map<PartitionKey, Partition>>();
  for (const { id } of outputsOf(job)) outputs.set(id, await ledger.partitions(id));

  const inputs = new Map<JobId, InputState>();
  for (const { table } of job.inputs.filter((input) => input.table !== job.id)) {
    const known = upstream.get(table);
    inputs.set(table, {
      partitions: await ledger.partitions(table),
      summary: known?.summary ?? (await ledger.summary(table)),
      expectedOutcomes: known?.expectedOutcomes ?? new Map(),
    });
  }
  return { partitions, summary, outputs, inputs };
}
