/** What `status`, `why` and `history` tell. They are the plan and the ledger, seen partition by partition. */
import { addDays } from '../calendar/day.js';
import { usageError, type ErrorReport } from '../common/errors.js';
import { splitId, type Job, type JobId, type Pipeline } from '../model/pipeline.js';
import { describeCauses, describeTask } from '../plan/describe.js';
import type { Decision } from '../plan/planner.js';
import { dateOf, isDate, type Check, type Partition, type Reason, type Slot, type Version } from '../plan/state.js';
import { slotOf } from './rollback.js';
import { Run } from '../run/run-context.js';
import type { JobPlan } from '../run/run-job.js';
import { planPipelines } from '../run/run-pipelines.js';
import type { Workspace } from '../run/workspace.js';

/** `pending` will be built by the next run, and `missing` has no data at all. */
export type PartitionState =
  'built' | 'skipped' | 'pending' | 'outdated' | 'waiting' | 'overdue' | 'blocked' | 'failed' | 'missing' | 'expired';

export interface PartitionStatus {
  readonly date: string | null;
  readonly state: PartitionState;
  /** What it waits for, what has changed, or why it failed. */
  readonly detail: string;
  readonly rows: number | null;
  readonly version: string | null;
}

export interface JobStatus {
  readonly pipeline: string;
  readonly job: string;
  readonly kind: 'table' | 'sink';
  readonly description: string | null;
  readonly partitions: readonly PartitionStatus[];
  /** Set if the job could not be planned. Its partitions are then as the ledger has them. */
  readonly error: ErrorReport | null;
}

export interface VersionReport {
  readonly date: string | null;
  readonly version: string;
  readonly current: boolean;
  readonly runId: string;
  readonly builtAt: string;
  readonly reason: Reason;
  readonly causes: readonly string[];
  readonly rows: number;
  readonly rejected: number;
  readonly quarantined: number;
  readonly dropped: number;
  readonly checks: readonly Check[];
  /** Its folder, or what a sink wrote. */
  readonly location: string | null;
}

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

/** Causes followed at each level. A month's first build has thirty that all say the same. */
const MOST_FOLLOWED = 3;
const DEEPEST = 8;

function statusOf(job: Job, partition: Partition, decision?: Decision): PartitionStatus {
  const { slot, version, skipped, failure } = partition;
  const as = (state: PartitionState, detail = ''): PartitionStatus => ({
    date: dateOf(slot) ?? null,
    state,
    detail,
    rows: version?.rows ?? null,
    version: version?.id ?? null,
  });
  if (partition.expired) return as('expired');
  if (failure && decision?.kind !== 'idle') return as('failed', failure.error.message);
  if (!decision || decision.kind === 'idle')
    return version ? as('built') : skipped ? as('skipped', skipped.reason) : as('missing');
  if (decision.kind === 'outdated') return as('outdated', describeCauses(job, decision.causes).join('; '));
  const state =
    decision.kind === 'build'
      ? 'pending'
      : decision.kind === 'blocked'
        ? 'blocked'
        : decision.overdue
          ? 'overdue'
          : 'waiting';
  return as(state, describeTask(job, decision));
}

export function partitionsOf(job: Job, partitions: ReadonlyMap<Slot, Partition>, plan?: JobPlan): PartitionStatus[] {
  const found = new Map<Slot, PartitionStatus>();
  for (const partition of partitions.values())
    if (isDate(partition.slot) === job.dated) found.set(partition.slot, statusOf(job, partition));
  for (const decision of plan?.decisions ?? [])
    found.set(decision.partition.slot, statusOf(job, decision.partition, decision));
  // Gaps are worth showing between the first date and the last that has anything, not on to today.
  const last = [...found]
    .filter(([, { state }]) => state !== 'missing')
    .map(([slot]) => slot)
    .filter(isDate)
    .sort()
    .at(-1);
  const first = plan?.planner.outline.first;
  for (const date of plan && first && last ? plan.planner.scope.calendar.datesBetween(first, addDays(last, -1)) : []) {
    if (!found.has(date)) found.set(date, statusOf(job, { slot: date, revision: 0, versions: 0 }));
  }
  return [...found]
    .filter(([slot, { state }]) => state !== 'missing' || slot < (last ?? ''))
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, status]) => status);
}

export async function status(
  workspace: Workspace,
  pipelines: readonly Pipeline[],
  date?: string,
): Promise<JobStatus[]> {
  const plans = new Map<Job, JobPlan>();
  const report = await planPipelines(new Run(workspace, { date }), pipelines, (job, plan) => plans.set(job, plan));
  return Promise.all(
    pipelines
      .flatMap(({ jobs }) => jobs)
      .map(async (job) => {
        const plan = plans.get(job);
        const failure = plan
          ? undefined
          : report.tasks.find((task) => task.pipeline === job.pipeline && task.job === job.name);
        const partitions = partitionsOf(
          job,
          plan?.state.partitions ?? (await workspace.ledger.partitions(job.id)),
          plan,
        );
        return {
          pipeline: job.pipeline,
          job: job.name,
          kind: job.kind,
          description: job.description ?? null,
          partitions,
          error: failure?.error ?? null,
        };
      }),
  );
}

function versionReport({ lake }: Workspace, job: JobId, slot: Slot, version: Version): Omit<VersionReport, 'current'> {
  const { id, runId, builtAt, reason, causes, rows, rejected, dropped, folder, sentTo } = version;
  const location = sentTo ?? (folder === undefined ? null : lake.url(folder));
  return {
    date: dateOf(slot) ?? null,
    version: id,
    runId,
    builtAt,
    reason,
    causes: version.adopted ? [`it was adopted from ${version.adopted.from}`] : describeCauses(splitId(job), causes),
    rows,
    rejected,
    quarantined: version.quarantine?.rows ?? 0,
    dropped,
    checks: version.checks ?? [],
    location,
  };
}

async function lineage(
  workspace: Workspace,
  job: JobId,
  slot: Slot,
  version: Version,
  depth: number,
): Promise<Lineage> {
  const because: Lineage[] = [];
  const followed = version.causes.filter((cause) => cause.kind === 'input' && cause.version !== undefined);
  for (const cause of depth < DEEPEST ? followed.slice(-MOST_FOLLOWED) : []) {
    const input =
      cause.kind === 'input' && (await workspace.ledger.version(cause.table, cause.slot, cause.version ?? 0));
    // A table's own earlier dates would lead back through its whole history, so those are only named.
    if (input)
      because.push(await lineage(workspace, cause.table, cause.slot, input, cause.table === job ? DEEPEST : depth + 1));
  }
  const { pipeline, name } = splitId(job);
  const files = version.basis.files.map(({ path, rows, rejected }) => ({ path, rows, rejected }));
  return { pipeline, job: name, ...versionReport(workspace, job, slot, version), files, because };
}

/** Without a date, explains the newest partition. */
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
  const slot = slotOf(job, date ?? newest?.date ?? undefined, 'why');
  const partition = await workspace.ledger.partition(job.id, slot);

  let found = all?.partitions.find((status) => status.date === (dateOf(slot) ?? null)) ?? statusOf(job, partition);
  if (found.state === 'missing') {
    const { tasks, notes } = await planPipelines(
      new Run(workspace, { jobs: [job.id], infoDate: dateOf(slot) }),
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
    lineage: version ? await lineage(workspace, job.id, slot, version, 0) : null,
  };
}

/** Oldest first. Without a date, the versions of every partition. */
export async function history(workspace: Workspace, job: Job, date?: string): Promise<VersionReport[]> {
  const { ledger } = workspace;
  const partitions =
    date === undefined
      ? [...(await ledger.partitions(job.id)).values()]
      : [await ledger.partition(job.id, slotOf(job, date, 'history'))];
  const reports: VersionReport[] = [];
  for (const { slot, version: current, versions } of partitions) {
    for (const version of versions === 1 && current ? [current] : await ledger.versions(job.id, slot)) {
      reports.push({ ...versionReport(workspace, job.id, slot, version), current: version.id === current?.id });
    }
  }
  return reports;
}
