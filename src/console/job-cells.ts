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

export interface JobCells {
  readonly job: Job;
  /** The cells, oldest first. */
  readonly cells: readonly Cell[];
  /** This differs whenever anything about the job's partitions does. */
  readonly changeToken: string;
  readonly error: ErrorReport | null;
  /** What the job's readers can expect of it. This is absent until the job has been planned. */
  readonly upstreamState?: UpstreamState;
}

/** This many dates fill a screen. */
const RECENT_DATES = 100;
const MAX_TROUBLES = 5;

/** Returns the partition key of a cell or a task, whose date is null for a whole table. */
export function keyOfCell({ date }: Pick<Cell, 'date'>): PartitionKey {
  return (date ?? 'whole') as PartitionKey;
}

function warningsOf({ rejected, quarantine, checks = [] }: Version): string {
  const broken = checks.filter(({ passed }) => !passed).map(({ name }) => `broke ${name}`);
  return [rejected > 0 ? `${rejected} rejected` : [], quarantine?.rows ? `${quarantine.rows} quarantined` : [], broken]
    .flat()
    .join(', ');
}

function cellsOf(job: Job, partitions: Partitions, plan?: JobPlan): Pick<JobCells, 'cells' | 'changeToken'> {
  const statuses = partitionsOf(job, partitions, plan);
  const cells = statuses.map(({ date, state, detail, rows }): Cell => {
    const version = state === 'built' ? partitions.get(keyOfCell({ date }))?.version : undefined;
    const warnings = version && warningsOf(version);
    return warnings ? { date, state: 'flagged', detail: warnings, rows } : { date, state, detail, rows };
  });
  const revisions = [...partitions.values()].reduce((sum, { revision }) => sum + revision, 0);
  return {
    cells,
    changeToken: createHash('sha1')
      .update(JSON.stringify([job.fingerprint, revisions, statuses]))
      .digest('hex'),
  };
}

/**
 * Lists the dates that are due since the last one with data. Without them, a source that has stopped delivering would
 * look healthy.
 */
function missingCells(job: Job, cells: readonly Cell[], { planner: { scope } }: JobPlan): Cell[] {
  const last = cells.at(-1)?.date as Day | null | undefined;
  if (!last || job.kind !== 'table' || !job.source) return [];
  const dates = scope.calendar.datesBetween(addDays(last, 1), earliest(scope.last, scope.current));
  return dates.map((date) => ({ date, state: 'missing', detail: '', rows: null }));
}

/** Reads the newest dates from the ledger, without planning. This is quick however long the history is. */
export async function readRecentCells({ ledger }: Workspace, job: Job): Promise<JobCells> {
  return { job, ...cellsOf(job, await ledger.partitions(job.id, RECENT_DATES)), error: null };
}

/**
 * Plans a job to find the state of each of its dates. If planning fails, the cells are those of the ledger, with the
 * error.
 */
export async function planCells(
  workspace: Workspace,
  job: Job,
  upstream: ReadonlyMap<JobId, UpstreamState>,
): Promise<JobCells> {
  const run = new Run(workspace, {});
  try {
    const plan = await planJob(run, job, upstream);
    const { summary, expectedOutcomes } = foresee(run, job, plan);
    const { cells, changeToken } = cellsOf(job, plan.state.partitions, plan);
    // A plan hopes that the next attempt succeeds. The grid shows what the failure holds up until then.
    const failed = cells.filter(({ state }) => state === 'failed').map((cell) => [keyOfCell(cell), 'failed'] as const);
    const upstreamState = { summary, expectedOutcomes: new Map([...expectedOutcomes, ...failed]) };
    return { job, cells: [...cells, ...missingCells(job, cells, plan)], changeToken, error: null, upstreamState };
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

function scheduleOf({ dated, cadence: { schedule } }: Job): GridRow['schedule'] {
  if (!dated) return 'whole';
  return schedule.type === 'weekly' || schedule.type === 'monthly' ? schedule.type : 'daily';
}

/** Encodes a job's cells for the page. `running` holds the dates that a run is at work on. */
export function gridRowOf(
  { job, cells, changeToken, error, upstreamState }: JobCells,
  running: ReadonlySet<PartitionKey>,
): GridRow {
  const first = (cells[0]?.date ?? null) as Day | null;
  let states = '';
  for (const cell of cells) {
    if (first && cell.date) states = states.padEnd(daysBetween(first, cell.date as Day), NO_PARTITION);
    states += STATE_LETTERS[running.has(keyOfCell(cell)) ? 'running' : cell.state];
  }
  const troubles = cells.filter((cell) => ['failed', 'overdue'].includes(cell.state) && !running.has(keyOfCell(cell)));
  return {
    id: job.id,
    pipeline: job.pipeline,
    name: job.name,
    kind: job.kind,
    description: job.description ?? null,
    schedule: scheduleOf(job),
    transient: job.kind === 'table' && job.transient === true,
    first,
    states,
    checked: upstreamState !== undefined,
    troubles: troubles.slice(-MAX_TROUBLES).reverse(),
    error,
    stamp: `${changeToken}-${running.size}`,
  };
}
