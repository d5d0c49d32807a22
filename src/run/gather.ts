/** Reads what the planner needs to know about a job. */
import type { Job, JobId, Outline } from '../model/pipeline.js';
import type { Ledger } from '../ledger/ledger.js';
import type { JobState } from '../plan/planner.js';
import type { Partition, Slot } from '../plan/state.js';
import type { InputState, Prospect } from '../plan/window.js';
import { dateFiles, type DatedFile } from './ingest/date-files.js';
import type { Indexer } from './ingest/file-index.js';
import { listRemote } from './ingest/list-remote.js';
import type { Run } from './run-context.js';
import type { SplitFiles } from './ingest/split-files.js';

/** What this run knows of a job that the ledger does not show. */
export interface Outlook {
  /** Only a plan has one, since a run stores it. */
  readonly outline?: Outline;
  readonly prospects: ReadonlyMap<Slot, Prospect>;
}

export interface Gathered extends JobState {
  /** The runner keeps this up to date as it commits. */
  readonly partitions: Map<Slot, Partition>;
  /** Those of the job's further outputs, kept up to date likewise. */
  readonly outputs: ReadonlyMap<JobId, Map<Slot, Partition>>;
  /** The source's files as they are, by path. */
  readonly files: ReadonlyMap<string, DatedFile>;
  /** Only a run has them. */
  readonly splits?: SplitFiles;
  readonly notes: readonly string[];
}

export type Stored = Pick<Gathered, 'partitions' | 'outline' | 'outputs' | 'inputs'>;

export const NO_SOURCE = { listing: new Map(), files: new Map(), notes: [] };

export async function readLedger(ledger: Ledger, job: Job, upstream: ReadonlyMap<JobId, Outlook>): Promise<Stored> {
  // The job's own records come first. Inputs and files are then at least as new as those, so a commit that is
  // conditional on them can never put an older view of the world over a newer one.
  const [partitions, outline] = await Promise.all([ledger.partitions(job.id), ledger.outline(job.id)]);

  const outputs = new Map<JobId, Map<Slot, Partition>>();
  for (const { id } of (job.kind === 'table' && job.outputs) || []) outputs.set(id, await ledger.partitions(id));

  const inputs = new Map<JobId, InputState>();
  for (const { table } of job.inputs.filter((input) => input.table !== job.id)) {
    const outlook = upstream.get(table);
    inputs.set(table, {
      partitions: await ledger.partitions(table),
      outline: outlook?.outline ?? (await ledger.outline(table)),
      prospects: outlook?.prospects ?? new Map(),
    });
  }
  return { partitions, outline, outputs, inputs };
}

/** Only with `loading`, which a run has, does it open a file, run code or write anything. */
export async function gather(
  run: Run,
  job: Job,
  upstream: ReadonlyMap<JobId, Outlook>,
  loading?: { readonly indexer?: Indexer },
): Promise<Gathered> {
  const { workspace } = run;
  const stored = await readLedger(workspace.ledger, job, upstream);
  if (job.kind !== 'table' || !job.source) return { ...stored, ...NO_SOURCE };
  const { source } = job;
  if (source.type !== 'files') {
    const asks = loading !== undefined || (run.asksDatabases && source.type !== 'module');
    return { ...stored, ...NO_SOURCE, ...(await listRemote(run, job, source, stored, asks)) };
  }
  const files = await dateFiles(workspace, job, source, stored.partitions, loading?.indexer);
  return { ...stored, ...files, splits: loading?.indexer?.splits };
}
