/** Plans one job: reads the ledger, looks at the source, and asks the planner. */
import { asHeadraceError } from '../common/errors.js';
import { remoteSourceOf, type Job } from '../model/pipeline.js';
import { expectedOutcomeOf, isTask, type Decision } from '../plan/decision.js';
import { explainIdle } from '../plan/explain-idle.js';
import { Planner } from '../plan/planner.js';
import type { TaskReport } from '../plan/report.js';
import type { PartitionKey } from '../plan/state.js';
import type { ExpectedOutcome } from '../plan/window.js';
import { openSource } from './ingest/load-source.js';
import { NO_LISTING, type Source, type SourceListing } from './ingest/source.js';
import type { Run } from './run-context.js';
import { readStoredState, type StoredState, type Upstream, type UpstreamState } from './stored-state.js';
import { decidedReport, failedPartitions, jobFailure } from './task-report.js';

export interface JobPlan {
  readonly state: StoredState & SourceListing;
  readonly planner: Planner;
  readonly decisions: readonly Decision[];
}

/** What a job has come to in a run, or would. */
export interface JobResult extends UpstreamState {
  readonly tasks: readonly TaskReport[];
  readonly outdated: number;
  readonly notes: readonly string[];
  /** Why it has no task, for a run that asked for one. */
  readonly idle?: string;
  /** Whether it was stopped with work left. */
  readonly unfinished?: boolean;
  /** If that is because a cluster is at work: how long to wait before asking again. */
  readonly waitSeconds?: number;
}

/**
 * Plans a job. Only a run passes its `loading` source, and only then is a file opened, code run or anything written.
 */
export async function planJob(run: Run, job: Job, upstream?: Upstream, loading?: Source): Promise<JobPlan> {
  const request = run.requestFor(job);
  const stored = await readStoredState(run.workspace.ledger, job, upstream);
  const source = loading ?? (await openSource(job, run.toolsFor(job)));
  const mayAsk = loading !== undefined || (run.asksDatabases && !remoteSourceOf(job)?.runsCode);
  await source?.scan(stored, request, { mayAsk });
  await loading?.index(stored, request);
  const state = { ...stored, ...(source?.listing(stored, request) ?? NO_LISTING) };
  const planner = new Planner(job, state, request);
  return { state, planner, decisions: planner.plan() };
}

/** The result of a job that has carried out, or has only decided, these tasks. */
export function resultOf(
  run: Run,
  job: Job,
  { state, planner, decisions }: JobPlan,
  tasks: readonly TaskReport[],
): JobResult {
  const outdated = decisions.filter(({ kind }) => kind === 'outdated').length;
  const idle =
    tasks.length === 0 ? explainIdle(job, run.requestFor(job), planner, decisions, state.listing) : undefined;
  // A new table that has data and nothing to do would otherwise look as if it did not work.
  const isSurprising = state.partitions.size === 0 && state.listing.size > 0 && idle !== undefined;
  const notes = [...state.notes, ...(isSurprising ? [idle] : [])];
  return { tasks, outdated, notes, idle, expectedOutcomes: failedPartitions(tasks) };
}

/** The result of a job that has failed as a whole, after these tasks. */
export function failedJob(job: Job, error: unknown, earlier: readonly TaskReport[] = []): JobResult {
  const tasks = [...earlier, jobFailure(job, 'job', asHeadraceError(error).toJSON())];
  return { tasks, outdated: 0, notes: [], expectedOutcomes: failedPartitions(tasks) };
}

/** What a run would do with a job, if every build succeeded and changed its rows. */
export function foresee(run: Run, job: Job, plan: JobPlan): JobResult {
  const expectedOutcomes = new Map<PartitionKey, ExpectedOutcome>();
  for (const decision of plan.decisions) {
    const expected = expectedOutcomeOf(decision);
    const isHidden = run.options.undercover && expected === 'planned' && decision.partition.version;
    if (expected && !isHidden) expectedOutcomes.set(decision.partition.key, expected);
  }
  const tasks = plan.decisions.filter(isTask).map((task) => decidedReport(job, task));
  return { ...resultOf(run, job, plan, tasks), summary: plan.planner.summary, expectedOutcomes };
}
