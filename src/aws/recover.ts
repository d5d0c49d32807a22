/** After a worker has died without a word: finds the task that did it, records that, and lets the others go on. */
import { HeadraceError, type ErrorReport } from '../common/errors.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Job, Pipeline } from '../model/pipeline.js';
import type { Partition, PartitionKey } from '../plan/state.js';
import { failed } from '../plan/transitions.js';
import { findJob } from '../run/select-jobs.js';
import { jobFailure, keyOfReport, partitionFailure } from '../run/task-report.js';
import { maxBatches, NOT_BEGUN, progressOf, runEntry, type JobProgress, type WorkerResult } from './progress.js';

export interface Death {
  readonly runId: string;
  readonly job: string;
  /** As Step Functions caught it. */
  readonly error?: string;
  readonly cause?: string;
}

/** If every date is too large for its worker, finding that out for each of thousands would only cost money. */
const MAX_DEATHS = 5;

function explain({ runOn }: Job, { error = '', cause = '' }: Death): ErrorReport {
  const told = `${error} ${cause}`;
  const bigger =
    runOn.type === 'lambda'
      ? 'Move the job to Fargate with runOn: fargate'
      : 'Give the job more with runOn: { type: fargate, cpu, memoryGb }';
  if (/Time(d ?)?out/i.test(told) && runOn.type === 'lambda') {
    return new HeadraceError('TIMED_OUT', {
      message: 'The task needs more time than Lambda allows.',
      hint: `${bigger}, which has no time limit.`,
    }).toJSON();
  }
  if (/OutOfMemory|signal: killed|SIGKILL|"ExitCode":137|Lambda\.Unknown/i.test(told)) {
    return new HeadraceError('OUT_OF_MEMORY', {
      message: `The worker was killed, having used up its ${runOn.memoryGb} GB of memory.`,
      hint: `${bigger}, or raise its memoryGb.`,
    }).toJSON();
  }
  const detail = /"(?:errorMessage|StoppedReason)":\s*"((?:[^"\\]|\\.)*)"/.exec(cause)?.[1] ?? cause;
  const hint = `Search the worker's log for the run's id. If the job is large: ${bigger}.`;
  return new HeadraceError('CRASHED', {
    message: `The worker ended without a result: ${error} ${detail.slice(0, 500)}`.trim(),
    hint,
  }).toJSON();
}

function blame(ledger: Ledger, job: Job, key: PartitionKey, runId: string, error: ErrorReport): Promise<Partition> {
  return ledger.update(job.id, key, (partition) => ({
    partition: failed(partition, { runId, error }),
    entry: { runId, task: partitionFailure(job, partition, error) },
  }));
}

/** Records a worker's death, and says whether the job should be given another batch. */
export async function recover(
  { ledger }: { readonly ledger: Ledger },
  pipeline: Pipeline,
  death: Death,
): Promise<WorkerResult> {
  const { runId } = death;
  const job = findJob([pipeline], death.job);
  const { execution, options } = await runEntry(ledger, pipeline.name, runId);
  const records = progressOf(ledger, pipeline.name, runId);
  const before = (await records.get(job.name)) ?? NOT_BEGUN;
  const wanted = !Array.isArray(options.jobs) || options.jobs.includes(job.name);
  if (before.finished || !wanted) return { more: false };

  const error = explain(job, death);
  const journalled = new Set(
    (await ledger.tasks(pipeline.name, runId, job.name)).filter(({ scope }) => !scope).map(keyOfReport),
  );
  const [suspect, ...others] = before.running.filter((key) => !journalled.has(key));
  if (suspect !== undefined && others.length === 0) await blame(ledger, job, suspect, runId, error);

  const deaths = before.deaths + 1;
  // With no suspect it died before any task, as when it cannot start at all. One more try tells whether that passes.
  const givesUp = deaths >= (suspect === undefined && before.done === 0 ? 2 : MAX_DEATHS);
  const batches = Math.max(before.execution === execution ? before.batches : 0, 1) + Number(suspect === undefined);
  const after: JobProgress = {
    ...before,
    deaths,
    batches,
    execution,
    running: [],
    oneAtATime: before.oneAtATime === true || others.length > 0,
  };
  if (givesUp) await ledger.saveTasks([{ runId, task: jobFailure(job, 'job', error) }]);
  await records.set(job.name, { ...after, finished: givesUp });
  return { more: !givesUp && batches < maxBatches(pipeline.jobs.length) };
}
