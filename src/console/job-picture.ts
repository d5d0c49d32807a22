/** One job's dates, as the ledger and the planner see them. */
import { createHash } from 'node:crypto';
import { addDays, daysBetween, earliest, type Day } from '../calendar/day.js';
import { partitionsOf } from '../commands/status.js';
import { asHeadraceError, type ErrorReport } from '../common/errors.js';
import type { Job, JobId } from '../model/pipeline.js';
import type { PartitionKey, Partitions, Version } from '../plan/state.js';
import { failedJob, foresee, planJob, type JobPlan } from '../run/plan-job.js';
import { Run } from '../run/run-context.js';
import type { UpstreamState } from '../run/stored-state.js';
import type { Workspace } from '../run/workspace.js';
import type { Cell, GridRow } from './api.js';
import { NO_PARTITION, STATE_LETTERS } from './states.js';

export interface JobPicture {
  readonly job: Job;
  /** Oldest first. */
  readonly cells: readonly Cell[];
  readonly stamp: string;
  readonly error: ErrorReport | null;
  /** What its readers can expect of it. Absent until it has been planned. */
  readonly upstreamState?: UpstreamState;
}

/** Enough to fill a screen. */
const GLANCE_DATES = 100;
const MAX_TROUBLES = 5;

export function slotOfCell({ date }: Pick<Cell, 'date'>): PartitionKey {
  return (date ?? 'whole') as PartitionKey;
}

function flawsOf({ rejected, quarantine, checks = [] }: Version): string {
  const broken = checks.filter(({ passed }) => !passed).map(({ name }) => `broke ${name}`);
  return [rejected > 0 ? `${rejected} rejected` : [], quarantine?.rows ? `${quarantine.rows} quarantined` : [], broken]
    .flat()
    .join(', ');
}

function cellsOf(job: Job, partitions: Partitions, plan?: JobPlan): Pick<JobPicture, 'cells' | 'stamp'> {
  const statuses = partitionsOf(job, partitions, plan);
  const cells = statuses.map(({ date, state, detail, rows }): Cell => {
    const version = state === 'built' ? partitions.get(slotOfCell({ date }))?.version : undefined;
    const flaws = version && flawsOf(version);
    return flaws ? { date, state: 'flagged', detail: flaws, rows } : { date, state, detail, rows };
  });
  const revisions = [...partitions.values()].reduce((sum, { revision }) => sum + revision, 0);
  return {
    cells,
    stamp: createHash('sha1')
      .update(JSON.stringify([job.fingerprint, revisions, statuses]))
      .digest('hex'),
  };
}

/** The dates that are due since the last that has anything, without which a source that has dried up would look well. */
function awaited(job: Job, cells: readonly Cell[], { planner: { scope } }: JobPlan): Cell[] {
  const last = cells.at(-1)?.date as Day | null | undefined;
  if (!last || job.kind !== 'table' || !job.source) return [];
  const dates = scope.calendar.datesBetween(addDays(last, 1), earliest(scope.last, scope.current));
  return dates.map((date) => ({ date, state: 'missing', detail: '', rows: null }));
}

/** The newest dates as the ledger has them. It takes a moment however long the history is. */
export async function glanceAt({ ledger }: Workspace, job: Job): Promise<JobPicture> {
  return { job, ...cellsOf(job, await ledger.partitions(job.id, GLANCE_DATES)), error: null };
}

export async function examine(
  workspace: Workspace,
  job: Job,
  upstream: ReadonlyMap<JobId, UpstreamState>,
): Promise<JobPicture> {
  const run = new Run(workspace, {});
  try {
    const plan = await planJob(run, job, upstream);
    const { summary, expectedOutcomes } = foresee(run, job, plan);
    const { cells, stamp } = cellsOf(job, plan.state.partitions, plan);
    // A plan hopes that the next attempt succeeds. The grid shows what the failure holds up until then.
    const failed = cells.filter(({ state }) => state === 'failed').map((cell) => [slotOfCell(cell), 'failed'] as const);
    const upstreamState = { summary, expectedOutcomes: new Map([...expectedOutcomes, ...failed]) };
    return { job, cells: [...cells, ...awaited(job, cells, plan)], stamp, error: null, upstreamState };
  } catch (error) {
    const upstreamState = { expectedOutcomes: failedJob(job, error).expectedOutcomes };
    return {
      job,
      ...cellsOf(job, await workspace.ledger.partitions(job.id)),
      error: asHeadraceError(error).toJSON(),
      upstreamState,
    };
  }
}

/** `running` are the dates that a run is at work on. */
export function gridRowOf(
  { job, cells, stamp, error, upstreamState }: JobPicture,
  running: ReadonlySet<PartitionKey>,
): GridRow {
  const first = (cells[0]?.date ?? null) as Day | null;
  const { type } = job.cadence.schedule;
  let states = '';
  for (const cell of cells) {
    if (first && cell.date) states = states.padEnd(daysBetween(first, cell.date as Day), NO_PARTITION);
    states += STATE_LETTERS[running.has(slotOfCell(cell)) ? 'running' : cell.state];
  }
  const troubles = cells.filter((cell) => ['failed', 'overdue'].includes(cell.state) && !running.has(slotOfCell(cell)));
  return {
    id: job.id,
    pipeline: job.pipeline,
    name: job.name,
    kind: job.kind,
    description: job.description ?? null,
    schedule: !job.dated ? 'whole' : type === 'weekly' || type === 'monthly' ? type : 'daily',
    transient: job.kind === 'table' && job.transient === true,
    first,
    states,
    checked: upstreamState !== undefined,
    troubles: troubles.slice(-MAX_TROUBLES).reverse(),
    error,
    stamp: `${stamp}-${running.size}`,
  };
}
