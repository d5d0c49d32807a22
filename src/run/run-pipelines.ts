/** A whole run, or its plan: each job once the jobs that it reads are done, and independent ones side by side. */
import { hostname } from 'node:os';
import { messageOf } from '../common/errors.js';
import type { Job, JobId, Pipeline } from '../model/pipeline.js';
import type { RunEntry } from '../ledger/ledger.js';
import type { RunReport } from '../plan/report.js';
import { onlyOf, saveReport } from '../report/files.js';
import { selectJobs } from './options.js';
import { publish } from './deliver/publish.js';
import { reportOn } from './report.js';
import type { Run } from './run-context.js';
import { failedJob, foresee, planJob, runJob, type JobPlan, type JobResult } from './run-job.js';

async function inOrder(
  jobs: readonly Job[],
  work: (job: Job, done: ReadonlyMap<JobId, JobResult>) => Promise<JobResult>,
): Promise<Map<JobId, JobResult>> {
  const done = new Map<JobId, JobResult>();
  const started = new Map<Job, Promise<unknown>>();
  const start = (job: Job): Promise<unknown> => {
    const promise =
      started.get(job) ??
      Promise.all(
        jobs.filter((other) => other !== job && job.inputs.some(({ table }) => table === other.id)).map(start),
      ).then(async () => done.set(job.id, await work(job, done).catch((error: unknown) => failedJob(job, error))));
    started.set(job, promise);
    return promise;
  };
  await Promise.all(jobs.map(start));
  return done;
}

async function runAndPublish(run: Run, job: Job, upstream: ReadonlyMap<JobId, JobResult>): Promise<JobResult> {
  const result = await runJob(run, job, upstream);
  // Other tables have at most an old log to remove, which can wait until it would be wrong.
  const mayLag =
    (job.kind === 'table' && job.storage.format === 'delta') ||
    result.tasks.some(({ outcome }) => outcome === 'built' || outcome === 'unchanged');
  try {
    if (mayLag && !run.signal.aborted) await publish(run.workspace, job, run.signal);
    return result;
  } catch (error) {
    if (run.signal.aborted) return result;
    // Its rows are committed, so the jobs that read them go on.
    const { tasks } = failedJob(job, error);
    for (const task of tasks) run.emit({ type: 'task', task });
    return { ...result, tasks: [...result.tasks, ...tasks] };
  }
}

/** Writes nothing and runs no code. `onPlan` is given each job's decisions. */
export async function planPipelines(
  run: Run,
  pipelines: readonly Pipeline[],
  onPlan?: (job: Job, plan: JobPlan) => void,
): Promise<RunReport> {
  const jobs = selectJobs(pipelines, run.options.jobs);
  const done = await inOrder(jobs, async (job, upstream) => {
    const plan = await planJob(run, job, upstream);
    onPlan?.(job, plan);
    return foresee(run, job, plan);
  });
  return reportOn({ ...run, interrupted: false }, jobs, done);
}

export async function runPipelines(run: Run, pipelines: readonly Pipeline[]): Promise<RunReport> {
  const { ledger, now } = run.workspace;
  const jobs = selectJobs(pipelines, run.options.jobs);
  const entry: Omit<RunEntry, 'pipeline'> = {
    runId: run.runId,
    command: 'run',
    process: { host: hostname(), pid: process.pid },
    options: { ...run.options },
    startedAt: run.startedAt.toISOString(),
    status: 'running',
  };
  const journal = (changes?: Partial<RunEntry>): Promise<unknown> =>
    Promise.all(pipelines.map(({ name }) => ledger.saveRun({ ...entry, ...changes, pipeline: name })));
  await journal();
  const done = await inOrder(jobs, (job, upstream) => runAndPublish(run, job, upstream)).finally(() =>
    run.workers.close(),
  );
  const result = reportOn({ ...run, interrupted: run.signal.aborted }, jobs, done);
  try {
    await journal({ finishedAt: now().toISOString(), status: result.interrupted ? 'interrupted' : result.status });
    for (const pipeline of pipelines)
      await saveReport(run.workspace.lake, pipeline.name, onlyOf(pipeline.name, result));
    return result;
  } catch (error) {
    return {
      ...result,
      notes: [...result.notes, `The run's journal entry or report could not be written: ${messageOf(error)}`],
    };
  }
}
