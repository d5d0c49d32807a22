/** One batch of one job, on Lambda or Fargate. It is the local runner, given a time by which to hand the rest back. */
import { asHeadraceError } from '../common/errors.js';
import { limiter } from '../common/limit.js';
import type { Job, JobId, Pipeline } from '../model/pipeline.js';
import type { Slot } from '../plan/state.js';
import { cleanTable } from '../commands/clean.js';
import { OpenErrand } from '../run/build/cluster-attempt.js';
import type { Outlook } from '../run/gather.js';
import { findJob, selectJobs, type RunOptions } from '../run/options.js';
import { publish } from '../run/deliver/publish.js';
import { Run, type RunEvent } from '../run/run-context.js';
import { failedJob, prospectsOf, runJob, type Batch } from '../run/run-job.js';
import type { Workspace } from '../run/workspace.js';
import { mostBatches, NOT_BEGUN, progressOf, runEntry, type JobProgress, type Turn } from './progress.js';
import { recover } from './recover.js';

export interface Shift {
  readonly runId: string;
  readonly job: string;
  /** How long the worker has left. A container has no limit. */
  readonly remainingMs?: () => number;
  /** Fires when the worker is told to stop. */
  readonly signal?: AbortSignal;
  /** Stop at the first build, so that a container is started only if there is one. */
  readonly onlyPlan?: boolean;
  readonly parallelTasks?: number;
  readonly onEvent?: (event: RunEvent) => void;
}

/** The part of a worker's time that is kept for publishing and bookkeeping. */
const RESERVE = 0.05;

/** What the jobs that this one reads have come to in this run, unless one of them is not finished. */
async function upstreamOf(
  { ledger }: Workspace,
  job: Job,
  selected: readonly Job[],
  runId: string,
): Promise<Map<JobId, Outlook> | undefined> {
  const upstream = new Map<JobId, Outlook>();
  for (const other of selected.filter(({ id }) => id !== job.id && job.inputs.some(({ table }) => table === id))) {
    const progress = await progressOf(ledger, job.pipeline, runId).get(other.name);
    if (!progress?.finished) return undefined;
    const tasks = await ledger.tasks(job.pipeline, runId, other.name);
    upstream.set(other.id, { prospects: prospectsOf(progress.failure ? [...tasks, progress.failure] : tasks) });
  }
  return upstream;
}

export async function work(workspace: Workspace, pipeline: Pipeline, shift: Shift): Promise<Turn> {
  const { ledger } = workspace;
  const { runId, remainingMs = () => Infinity } = shift;
  const job = findJob([pipeline], shift.job);
  const entry = await runEntry(ledger, pipeline.name, runId);
  const options = entry.options as RunOptions;
  const selected = selectJobs([pipeline], options.jobs);
  const records = progressOf(ledger, pipeline.name, runId);
  let progress = (await records.get(job.name)) ?? NOT_BEGUN;
  const upstream =
    selected.includes(job) && !progress.finished ? await upstreamOf(workspace, job, selected, runId) : undefined;
  if (!upstream) return { more: false };

  // Only the container has the Java with which to ask.
  const source = job.kind === 'table' ? job.source : undefined;
  if (shift.onlyPlan && source?.type === 'database' && source.connection.type === 'jdbc') return { more: true };

  const inOrder = limiter(1);
  const note = (changes: Partial<JobProgress>): Promise<void> =>
    inOrder(() => records.set(job.name, (progress = { ...progress, ...changes })));
  const batches = (progress.execution === entry.execution ? progress.batches : 0) + Number(!shift.onlyPlan);
  await note({ batches, execution: entry.execution, running: [] });

  const reserve = Number.isFinite(remainingMs()) ? remainingMs() * RESERVE : 0;
  const outOfTime = new AbortController();
  const timer = reserve > 0 ? setTimeout(() => outOfTime.abort(), remainingMs() - reserve) : undefined;
  const running = new Set<Slot>();
  let [longest, ended] = [0, 0];
  const done = await ledger.tasks(pipeline.name, runId, job.name);
  const batch: Batch = {
    done,
    admit: async (slot, task) => {
      // The first tasks always start, or nothing would ever be done.
      if (shift.onlyPlan || (ended > 0 && remainingMs() < 2 * reserve + 1.5 * longest)) return undefined;
      const started = performance.now();
      await note({ running: [...running.add(slot)], done: done.length + ended });
      const result = await task().catch((error: unknown) => {
        // It has been left to a cluster, and so cannot be what kills this worker.
        running.delete(slot);
        throw error;
      });
      if (result === 'interrupted') return result;
      running.delete(slot);
      [longest, ended] = [Math.max(longest, performance.now() - started), ended + 1];
      return result;
    },
  };
  const onEvent = (event: RunEvent): void => {
    if (event.type === 'planned') progress = { ...progress, total: done.length + ended + event.builds };
    shift.onEvent?.(event);
  };
  const parallelTasks = progress.oneAtATime ? 1 : (options.parallelTasks ?? shift.parallelTasks);
  const signal = AbortSignal.any([outOfTime.signal, ...(shift.signal ? [shift.signal] : [])]);
  const run = new Run(workspace, { ...options, parallelTasks }, { signal, onEvent }, new Date(entry.startedAt), runId);
  const {
    tasks,
    unfinished = false,
    waitSeconds,
    outdated,
    notes,
    idle,
  } = await runJob(run, job, upstream, batch).finally(() => {
    clearTimeout(timer);
    return run.workers.close();
  });

  const unpublished = await publish(workspace, job).then(
    () => undefined,
    (error: unknown) => failedJob(job, error).tasks[0],
  );
  const failure =
    tasks.find(({ date, error }) => date === null && job.dated && error) ?? (unfinished ? undefined : unpublished);
  await note({ finished: !unfinished, running: [...running], done: tasks.length, outdated, notes, idle, failure });
  if (job.kind === 'table' && job.engine && workspace.cluster && !unfinished)
    await OpenErrand.abandonAll({ workspace, table: job, runId, cluster: await workspace.cluster(job.engine) });
  // Not while outside readers may still be pointed at old versions.
  if (
    job.kind === 'table' &&
    !unfinished &&
    !unpublished &&
    !shift.onlyPlan &&
    entry.execution?.startsWith('schedule-')
  ) {
    await cleanTable(workspace, job).catch((error: unknown) =>
      note({ notes: [...notes, `${job.name} could not be cleaned: ${asHeadraceError(error).toJSON().message}`] }),
    );
  }
  // Tasks that were cut off go first in the next batch. Only if nothing at all got done are they too long for one.
  if (unfinished && outOfTime.signal.aborted && ended === 0 && !shift.onlyPlan)
    return recover(workspace, pipeline, { runId, job: job.name, error: 'States.Timeout' });
  return { more: unfinished && batches < mostBatches(pipeline.jobs.length), wait: waitSeconds };
}
