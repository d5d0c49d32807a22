import { HeadraceError } from '../common/errors.js';
import type { Job } from '../model/pipeline.js';
import { describeTask } from '../plan/describe.js';
import type { Task } from '../plan/planner.js';
import type { TaskReport } from '../plan/report.js';
import { dateOf } from '../plan/state.js';
import type { TaskResult } from './task.js';

/** Without a task, this reports on the job as a whole. */
export function taskReport(
  job: Job,
  task: Task | undefined,
  result: TaskResult,
  time?: { startedAt: Date; durationMs: number },
): TaskReport {
  const { version } = result;
  return {
    pipeline: job.pipeline,
    job: job.name,
    date: (task && dateOf(task.partition.slot)) ?? null,
    outcome: result.outcome,
    reason: task?.reason ?? 'new',
    detail: result.detail ?? (task ? describeTask(job, task) : ''),
    rows: version?.rows ?? null,
    rejected: version?.rejected ?? result.rejected ?? 0,
    quarantined: version?.quarantine?.rows ?? 0,
    dropped: version?.dropped ?? 0,
    previousRows: task?.partition.version?.rows ?? null,
    version: version?.id ?? null,
    schemaChanges: result.schemaChanges ?? [],
    checks: version?.checks ?? result.checks ?? [],
    owner: job.owner ?? null,
    startedAt: time?.startedAt.toISOString() ?? null,
    durationMs: Math.round(time?.durationMs ?? 0),
    error: result.error ?? null,
  };
}

export function overdue(job: Job, detail: string): TaskResult {
  const message = `It is overdue (overdueAfter: ${job.overdueAfterDays}): ${detail}.`;
  const hint = 'Deliver the missing data, or declare the date empty with "headrace skip".';
  return { outcome: 'failed', detail, error: new HeadraceError('OVERDUE', { message, hint }).toJSON() };
}

/** The report of a task that is not carried out, because it cannot be or because this is only a plan. */
export function decidedReport(job: Job, task: Task): TaskReport {
  if (task.kind === 'wait' && task.overdue) return taskReport(job, task, overdue(job, describeTask(job, task)));
  return taskReport(job, task, {
    outcome: ({ build: 'planned', wait: 'waiting', blocked: 'blocked' } as const)[task.kind],
  });
}
