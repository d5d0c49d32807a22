/** Carries out one task under its time limit, and commits its outcome. */
import { asHeadraceError } from '../common/errors.js';
import { isProtected, type Job } from '../model/pipeline.js';
import { hasDelivery } from '../plan/decision.js';
import { dateOf, type PartitionKey } from '../plan/state.js';
import { RulesBroken } from '../quality/rules.js';
import type { LogLevel } from '../transforms/step.js';
import { buildTable } from './build/build-table.js';
import { inferenceBasis, infersTypes, withSchemaChanges } from './build/table-schema.js';
import { TaskCommitter, type TaskEnd } from './commit-task.js';
import { feedSink } from './deliver/feed-sink.js';
import { CannotCarry } from './ingest/gone-files.js';
import type { Run } from './run-context.js';
import { LOST, timedOut, type Failed, type TaskOutcome } from './task-outcome.js';
import type { TaskContext } from './task.js';
import { withTaskTools } from './tools.js';
import { withheld } from './withhold.js';
import type { Workspace } from './workspace.js';

export interface Attempt extends Omit<TaskContext, 'tools'> {
  readonly isOverdue: boolean;
  readonly mayRetry: boolean;
  /** It resolves once every task that was started before this one has ended. */
  readonly earlier?: Promise<void>;
}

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

/** The version that a task was to read may have been replaced, and cleaned away, since the task was planned. */
async function inputsMoved({ ledger }: Workspace, job: Job, { build, state }: Attempt): Promise<boolean> {
  for (const { table } of job.inputs) {
    const before = state.inputs.get(table)?.partitions ?? state.partitions;
    const now = await ledger.partitions(table).catch(() => before);
    const keys = Object.keys(build.basis.inputs[table]?.contents ?? {}) as PartitionKey[];
    if (keys.some((key) => now.get(key)?.version?.id !== before.get(key)?.version?.id)) return true;
  }
  return false;
}

function failureOf(thrown: unknown): Failed {
  const checks = thrown instanceof RulesBroken ? thrown.checks : undefined;
  return { kind: 'failed', error: asHeadraceError(thrown), checks };
}

/** Decides whether a failure is really one, or only a reason to plan the task again. */
async function judgeFailure(run: Run, job: Job, attempt: Attempt, failure: Failed): Promise<TaskOutcome> {
  const { partition, causes } = attempt.build;
  const log = (level: LogLevel, message: string): void => run.log(job, dateOf(partition.key), level, message);
  if (run.signal.aborted) return { kind: 'interrupted' };
  const error = withheld(job, failure.error);
  const { code, cause, retryable } = error;
  if (code === 'UNEXPECTED' && cause instanceof Error && !isProtected(job)) log('debug', cause.stack ?? '');

  if (failure.error instanceof CannotCarry && !hasDelivery(causes))
    return { kind: 'outdated', reason: failure.error.reason };
  if (code === 'IO_FAILED' && (await inputsMoved(run.workspace, job, attempt))) return LOST;
  if (!retryable || !attempt.mayRetry) return { ...failure, error };
  log('warn', `${error.message} Trying again.`);
  return { kind: 'retry' };
}

async function carryOut(run: Run, job: Job, attempt: Attempt, committer: TaskCommitter): Promise<TaskOutcome> {
  const { key, revision } = attempt.build.partition;
  const { signal, clear } = timeLimit(job, run.signal);
  try {
    // Another run may have got here first. The commit would notice too, but only after the work.
    if ((await run.workspace.ledger.partition(job.id, key)).revision !== revision) return LOST;
    return await withTaskTools(job, { ...run.toolsFor(job, key), signal }, (tools) =>
      job.kind === 'table'
        ? buildTable(job, { ...attempt, tools })
        : feedSink(job, { ...attempt, tools }, (id) => committer.beginDelivery(id)),
    );
  } catch (thrown) {
    return failureOf(signal.aborted ? signal.reason : thrown);
  } finally {
    clear();
  }
}

/**
 * Types are inferred from what a table's other partitions have shown. Tasks run side by side all the same, on the guess
 * that the earlier dates will show nothing new. Each then waits for those, and starts again if the guess was wrong. So a
 * build gives what one date after the other would.
 */
async function carryOutInOrder(run: Run, job: Job, attempt: Attempt, committer: TaskCommitter): Promise<TaskOutcome> {
  const { state, pending, earlier } = attempt;
  if (job.kind === 'sink') return carryOut(run, job, attempt, committer);
  const guess = infersTypes(job) && earlier ? inferenceBasis(job, state.partitions, pending) : undefined;
  let outcome = await carryOut(run, job, attempt, committer);
  if (guess !== undefined) {
    await earlier;
    const mayDiffer = (outcome.kind === 'built' || outcome.kind === 'failed') && !run.signal.aborted;
    if (mayDiffer && guess !== inferenceBasis(job, state.partitions, pending)) {
      await committer.undo(outcome);
      outcome = await carryOut(run, job, attempt, committer);
    }
  }
  if (outcome.kind !== 'built') return outcome;
  try {
    return { ...outcome, versions: withSchemaChanges(outcome.versions, attempt) };
  } catch (thrown) {
    await outcome.discard();
    return failureOf(thrown);
  }
}

/** Never throws: whatever happens is an outcome. */
export async function runTask(run: Run, job: Job, attempt: Attempt): Promise<TaskEnd> {
  if (run.signal.aborted) return { outcome: { kind: 'interrupted' } };
  const committer = new TaskCommitter(run, job, attempt);
  const settle = async (given: TaskOutcome): Promise<TaskEnd> => {
    const outcome = given.kind === 'failed' ? await judgeFailure(run, job, attempt, given) : given;
    try {
      return await committer.commit(outcome);
    } catch (thrown) {
      // If the ledger itself is what fails, the report must still tell of the first error.
      return outcome.kind === 'failed' ? committer.uncommitted(outcome) : settle(failureOf(thrown));
    }
  };
  return settle(await carryOutInOrder(run, job, attempt, committer));
}
