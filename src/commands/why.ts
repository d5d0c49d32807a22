/** The `why` command. */
import { usageError, type ErrorReport } from '../common/errors.js';
import { splitId, type Job, type JobId, type Pipeline } from '../model/pipeline.js';
import { dateOf, type PartitionKey, type Version } from '../plan/state.js';
import { Run } from '../run/run-context.js';
import { planPipelines } from '../run/run-pipelines.js';
import type { Workspace } from '../run/workspace.js';
import { versionReport, type VersionReport } from './history.js';
import { partitionKeyOf } from './partition-key.js';
import { status, statusOf, type PartitionStatus } from './status.js';

/** A version, and the versions of its inputs that caused it, down to the files. */
export interface Lineage extends Omit<VersionReport, 'current'> {
  readonly pipeline: string;
  readonly job: string;
  readonly files: readonly { readonly path: string; readonly rows: number; readonly rejected: number }[];
  readonly because: readonly Lineage[];
}

export interface Explanation extends PartitionStatus {
  readonly pipeline: string;
  readonly job: string;
  readonly rolledBack: boolean;
  readonly error: ErrorReport | null;
  readonly lineage: Lineage | null;
}

/** How many causes are followed at each level. A month's first build has thirty that all say the same. */
const MAX_FOLLOWED = 3;

const DEEPEST = 8;

async function lineage(
  workspace: Workspace,
  job: JobId,
  key: PartitionKey,
  version: Version,
  depth: number,
): Promise<Lineage> {
  const because: Lineage[] = [];
  const followed = version.causes.filter((cause) => cause.kind === 'input' && cause.version !== undefined);
  for (const cause of depth < DEEPEST ? followed.slice(-MAX_FOLLOWED) : []) {
    const input =
      cause.kind === 'input' && (await workspace.ledger.version(cause.table, cause.key, cause.version ?? 0));
    // A table's own earlier dates would lead back through its whole history, so those are only named.
    if (input)
      because.push(await lineage(workspace, cause.table, cause.key, input, cause.table === job ? DEEPEST : depth + 1));
  }
  const { pipeline, name } = splitId(job);
  const files = version.basis.files.map(({ path, rows, rejected }) => ({ path, rows, rejected }));
  return { pipeline, job: name, ...versionReport(workspace, job, key, version), files, because };
}

/** Says why a partition is as it is, down to its files. Without a date, it explains the newest one. */
export async function why(
  workspace: Workspace,
  pipelines: readonly Pipeline[],
  job: Job,
  date?: string,
): Promise<Explanation> {
  const all = (await status(workspace, pipelines)).find(
    (found) => found.pipeline === job.pipeline && found.job === job.name,
  );
  const newest = all?.partitions.findLast(({ state }) => state !== 'waiting') ?? all?.partitions.at(-1);
  if (job.dated && date === undefined && !newest)
    throw usageError(`${job.name} has no partition yet.`, '"headrace plan" shows what a run would do.');
  const key = partitionKeyOf(job, date ?? newest?.date ?? undefined, 'why');
  const partition = await workspace.ledger.partition(job.id, key);

  let found = all?.partitions.find((status) => status.date === (dateOf(key) ?? null)) ?? statusOf(job, partition);
  if (found.state === 'missing') {
    const { tasks, notes } = await planPipelines(
      new Run(workspace, { jobs: [job.id], infoDate: dateOf(key) }),
      pipelines,
    );
    found = { ...found, detail: tasks[0]?.detail ?? notes.join(' ') };
  }
  const { version, seen, failure } = partition;
  return {
    pipeline: job.pipeline,
    job: job.name,
    ...found,
    rolledBack: version !== undefined && seen !== undefined && !version.adopted,
    error: (found.state === 'failed' ? failure?.error : all?.error) ?? null,
    lineage: version ? await lineage(workspace, job.id, key, version, 0) : null,
  };
}
