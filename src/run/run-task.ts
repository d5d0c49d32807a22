/** Carries out one build, under its time limit, and records how it ended. */
import type { Job } from '../model/pipeline.js';
import { Pending } from '../engines/cluster/cluster.js';
import { Scratch } from '../platform/scratch.js';
import type { Build } from '../plan/planner.js';
import type { TaskReport } from '../plan/report.js';
import { dateOf, emptyPartition, type Failure, type Partition, type Slot } from '../plan/state.js';
import { RulesBroken } from '../quality/rules.js';
import type { LogLevel } from '../transforms/step.js';
import { buildTable } from './build/build-table.js';
import { feedSink } from './deliver/feed-sink.js';
import type { Gathered } from './gather.js';
import { RejectedRowsKept } from './ingest/load-source.js';
import type { Run } from './run-context.js';
import { labelsOf, LostRace, timedOut, type TaskContext, type TaskResult } from './task.js';
import { overdue, taskReport } from './task-report.js';
import { isProtected, withheld, WITHHELD_LOG } from './withhold.js';

export interface Attempt {
  readonly build: Build;
  readonly state: Gathered;
  readonly planned: ReadonlySet<Slot>;
  readonly overdue: boolean;
  readonly mayRetry: boolean;
}

/** `lost` and `retry` both mean that the date must be planned again. */
export type Ending = { readonly report: TaskReport; readonly journalled: boolean } | 'lost' | 'retry' | 'interrupted';

function timeLimit(job: Job, outer: AbortSignal): { signal: AbortSignal; clear: () => void } {
  const { timeoutMs } = job;
  const controller = new AbortController();
  const pass = (): void => controller.abort(outer.reason);
  const expire = (): void => controller.abort(timedOut(job));
  const timer = timeoutMs === undefined ? undefined : setTimeout(expire, timeoutMs);
  outer.addEventListener('abort', pass);
  return {
    signal: controller.signal,
    clear: () => {
      clearTimeout(timer);
      outer.removeEventListener('abort', pass);
    },
  };
}

/** Removes the rejected rows of a failure that is no longer on record. */
export async function forgetFailure({ workspace }: Run, failure: Failure | undefined): Promise<void> {
  if (failure?.rejected) await workspace.lake.removeFolder(failure.rejected.folder).catch(() => undefined);
}

/** The version that a task was to read may have been replaced, and cleaned away, since the task was planned. */
async function inputsMoved({ workspace }: Run, job: Job, { build, state }: Attempt): Promise<boolean> {
  for (const { table } of job.inputs) {
    const before = state.inputs.get(table)?.partitions ?? state.partitions;
    const now = await workspace.ledger.partitions(table).catch(() => before);
    const slots = Object.keys(build.basis.inputs[table]?.contents ?? {}) as Slot[];
    if (slots.some((slot) => now.get(slot)?.version?.id !== before.get(slot)?.version?.id)) return true;
  }
  return false;
}

export async function runTask(run: Run, job: Job, attempt: Attempt): Promise<Ending> {
  const { workspace, runId } = run;
  const { build, state, planned } = attempt;
  const { slot } = build.partition;
  const [started, startedAt] = [performance.now(), workspace.now()];
  let partition = build.partition;
  let journalled: TaskReport | undefined;

  const report = (of: Job, task: Build, result: TaskResult): TaskReport =>
    taskReport(of, task, result, { startedAt, durationMs: performance.now() - started });

  const commit: TaskContext['commit'] = async (next, result, outputs = []) => {
    const task = result && report(job, build, result);
    const further = outputs.map(({ table, partition: its, result: itsResult }) => {
      const before = state.outputs.get(table.id)?.get(slot) ?? emptyPartition(slot);
      return {
        job: table.id,
        partition: its,
        entry: { runId, task: report(table, { ...build, partition: before }, itsResult) },
      };
    });
    const own = { job: job.id, partition: next, entry: task && { runId, task } };
    const [committed, ...others] = (await workspace.ledger.commitAll([own, ...further])) ?? [];
    if (!committed) throw new LostRace();
    if (next.failure !== partition.failure) await forgetFailure(run, partition.failure);
    state.partitions.set(slot, (partition = committed));
    for (const [i, { job: id }] of further.entries()) state.outputs.get(id)?.set(slot, others[i] as Partition);
    journalled = task;
    return committed;
  };
  const log: TaskContext['log'] = (level, message) => run.log(job, dateOf(slot), level, message);
  const ending = (result: TaskResult): Ending => ({
    report: journalled ?? report(job, build, result),
    journalled: journalled !== undefined,
  });

  if (run.signal.aborted) return 'interrupted';
  const scratch = new Scratch();
  const { signal, clear } = timeLimit(job, run.signal);
  try {
    // Another run may have got here first. The commit would notice too, but only after the work.
    if ((await workspace.ledger.partition(job.id, slot)).revision !== partition.revision) return 'lost';
    const result = await workspace.engine.withSession({ timezone: job.timezone, signal }, (session) => {
      const undercover = run.options.undercover ?? false;
      const context = {
        workspace,
        runId,
        build,
        state,
        planned,
        undercover,
        labels: labelsOf(job, slot),
        session,
        scratch,
        signal,
        workers: run.workers,
        log: isProtected(job) ? (level: LogLevel) => log(level, WITHHELD_LOG) : log,
        commit,
      };
      return job.kind === 'table' ? buildTable(job, context) : feedSink(job, context);
    });
    return ending(result.outcome === 'waiting' && attempt.overdue ? overdue(job, result.detail ?? '') : result);
  } catch (thrown) {
    if (thrown instanceof Pending) throw thrown;
    if (thrown instanceof LostRace) return 'lost';
    if (run.signal.aborted) return 'interrupted';
    const kept = thrown instanceof RejectedRowsKept ? thrown : undefined;
    const error = withheld(job, signal.aborted ? signal.reason : (kept?.cause ?? thrown));
    if (error.code === 'UNEXPECTED' && thrown instanceof Error && !isProtected(job)) log('debug', thrown.stack ?? '');
    if (error.code === 'IO_FAILED' && (await inputsMoved(run, job, attempt))) return 'lost';
    if (error.retryable && attempt.mayRetry) {
      log('warn', `${error.message} Trying again.`);
      return 'retry';
    }
    const checks = thrown instanceof RulesBroken ? thrown.checks : undefined;
    const failure = { runId, error: error.toJSON(), checks, rejected: kept?.rejected };
    const result: TaskResult = { outcome: 'failed', error: failure.error, rejected: kept?.cause.rejected, checks };
    try {
      await commit({ ...partition, failure }, result);
    } catch (unrecorded) {
      // If the ledger itself is what fails, the report must still tell of the first error.
      if (!(unrecorded instanceof LostRace)) return ending(result);
      await forgetFailure(run, failure);
      return 'lost';
    }
    return ending(result);
  } finally {
    clear();
    await scratch.remove();
  }
}
