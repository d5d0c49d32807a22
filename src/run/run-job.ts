/**
 * Works through one job. It plans itself from the ledger when its turn comes, builds what is stale, and plans again
 * for as long as a date has lost a race or deserves another try.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Day } from '../calendar/day.js';
import { digest } from '../common/digest.js';
import { asHeadraceError, HeadraceError } from '../common/errors.js';
import { readsItself, type Job, type JobId } from '../model/pipeline.js';
import { Pending } from '../engines/cluster/cluster.js';
import { withLease } from '../ledger/lease.js';
import { explainIdle } from '../plan/explain-idle.js';
import { Planner, prospectOf, type Build, type Decision, type Task } from '../plan/planner.js';
import type { TaskReport } from '../plan/report.js';
import type { Slot } from '../plan/state.js';
import type { Prospect } from '../plan/window.js';
import { archiveFiles } from './ingest/archive.js';
import { Indexer } from './ingest/file-index.js';
import { gather, type Gathered, type Outlook } from './gather.js';
import { requestFor } from './options.js';
import type { Run } from './run-context.js';
import { forgetFailure, runTask } from './run-task.js';
import { peers } from './build/table-schema.js';
import { decidedReport, taskReport } from './task-report.js';

export interface JobResult extends Outlook {
  readonly tasks: readonly TaskReport[];
  readonly outdated: number;
  readonly notes: readonly string[];
  /** Why it has no task, for a run that asked for one. */
  readonly idle?: string;
  /** It was stopped with work left. */
  readonly unfinished?: boolean;
  /** If that is because a cluster is at work: how long to wait before asking again. */
  readonly waitSeconds?: number;
}

export interface JobPlan {
  readonly state: Gathered;
  readonly planner: Planner;
  readonly decisions: readonly Decision[];
}

/** A part of a job's work, for a worker that has only so much time. */
export interface Batch {
  /** What earlier batches of the same run have done. */
  readonly done: readonly TaskReport[];
  /** Carries out a task, or returns nothing if it is too late to start one. */
  admit<T>(slot: Slot, task: () => Promise<T>): Promise<T | undefined>;
}

const WHOLE_JOB: Batch = { done: [], admit: (_, task) => task() };

class OutOfTime extends Error {}

type Upstream = ReadonlyMap<JobId, Outlook>;

/** Each loss means that another run has made progress, so so many in a row are a fault. */
const MOST_LOSSES = 20;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 30_000;

function isTask(decision: Decision): decision is Task {
  return decision.kind !== 'idle' && decision.kind !== 'outdated';
}

export async function planJob(
  run: Run,
  job: Job,
  upstream: Upstream,
  loading?: { indexer?: Indexer },
): Promise<JobPlan> {
  const gathered = await gather(run, job, upstream, loading);
  const planner = new Planner(job, gathered, requestFor(job, run.options, run.startedAt));
  return { state: gathered, planner, decisions: planner.plan() };
}

function summarise(
  run: Run,
  job: Job,
  { state, planner, decisions }: JobPlan,
  tasks: readonly TaskReport[],
): Omit<JobResult, 'prospects'> {
  const outdated = decisions.filter(({ kind }) => kind === 'outdated').length;
  const request = requestFor(job, run.options, run.startedAt);
  const idle = tasks.length === 0 ? explainIdle(job, request, planner, decisions, state.listing) : undefined;
  const unnoticed = state.partitions.size === 0 && state.listing.size > 0 && idle !== undefined;
  return { tasks, outdated, notes: [...state.notes, ...(unnoticed ? [idle] : [])], idle };
}

export function failedJob(job: Job, error: unknown, tasks: readonly TaskReport[] = []): JobResult {
  const failure = taskReport(job, undefined, { outcome: 'failed', error: asHeadraceError(error).toJSON() });
  return { tasks: [...tasks, failure], outdated: 0, notes: [], prospects: prospectsOf([...tasks, failure]) };
}

export function prospectsOf(tasks: readonly TaskReport[]): Map<Slot, Prospect> {
  const troubled = tasks.filter(({ outcome }) => outcome === 'failed' || outcome === 'blocked');
  return new Map(troubled.map(({ date }) => [(date ?? 'whole') as Slot, 'failed']));
}

/** What a run would do with a job, if every build succeeded and changed its rows. */
export function foresee(run: Run, job: Job, plan: JobPlan): JobResult {
  const prospects = new Map<Slot, Prospect>();
  for (const decision of plan.decisions) {
    const prospect = prospectOf(decision);
    const hidden = run.options.undercover && prospect === 'planned' && decision.partition.version;
    if (prospect && !hidden) prospects.set(decision.partition.slot, prospect);
  }
  const tasks = plan.decisions.filter(isTask).map((task) => decidedReport(job, task));
  return { ...summarise(run, job, plan, tasks), outline: plan.planner.outline, prospects };
}

class JobRunner {
  private readonly reports = new Map<Slot, TaskReport>();
  private readonly unjournalled: TaskReport[] = [];
  private readonly failed = new Map<Slot, Prospect>();
  private readonly setbacks = { lost: new Map<Slot, number>(), retry: new Map<Slot, number>() };
  /** How long to wait before planning again, if that is needed. */
  private pause?: number;
  private readonly indexer?: Indexer;
  private readonly today: Day;

  constructor(
    private readonly run: Run,
    private readonly job: Job,
    private readonly upstream: Upstream,
    private readonly batch: Batch,
  ) {
    this.today = requestFor(job, run.options, run.startedAt).today;
    if (job.kind === 'table' && job.source?.type === 'files')
      this.indexer = new Indexer(run, job, job.source, this.today);
    for (const report of batch.done) this.note((report.date ?? 'whole') as Slot, report);
  }

  async result(): Promise<JobResult> {
    const { run, job } = this;
    let result: JobResult;
    try {
      const first = await this.plan();
      const sends = job.kind === 'sink' && first.decisions.some(({ kind }) => kind === 'build');
      const last = sends
        ? await withLease(run.workspace.ledger.store, job.id, run.signal, async () => this.rounds(await this.plan()))
        : await this.rounds(first);
      if (job.kind === 'table' && job.source?.type === 'files')
        await archiveFiles(
          job.source,
          run.workspace.storageAt(job.source.location),
          last.state,
          this.today,
          run.signal,
        );
      result = { ...summarise(run, job, last, this.tasks()), prospects: this.failed };
    } catch (error) {
      const waitSeconds = error instanceof Pending ? error.seconds : undefined;
      result =
        run.signal.aborted || error instanceof OutOfTime || error instanceof Pending
          ? { tasks: this.tasks(), outdated: 0, notes: [], prospects: this.failed, unfinished: true, waitSeconds }
          : failedJob(job, error, this.tasks());
      for (const task of result.tasks.slice(this.reports.size)) this.announce(task, false);
    }
    await this.indexer?.splits.close();
    await run.workspace.ledger.saveTasks(this.unjournalled.map((task) => ({ runId: run.runId, task })));
    return result;
  }

  private tasks(): TaskReport[] {
    return [...this.reports].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, report]) => report);
  }

  private async plan(): Promise<JobPlan> {
    const { run, job } = this;
    for (let tries = 0; ; tries++) {
      try {
        const plan = await planJob(run, job, this.upstream, { indexer: this.indexer });
        const { outline } = plan.planner;
        if (digest(outline) !== digest(plan.state.outline ?? {}))
          await run.workspace.ledger.saveOutline(job.id, outline);
        return { ...plan, state: { ...plan.state, outline } };
      } catch (error) {
        if (!asHeadraceError(error).retryable || tries >= job.retries) throw error;
        await sleep(backOff(tries), undefined, { signal: run.signal });
      }
    }
  }

  private async rounds(first: JobPlan): Promise<JobPlan> {
    for (let plan = first; ; plan = await this.plan()) {
      this.pause = undefined;
      const tasks = plan.decisions.filter(isTask).filter(({ partition }) => !this.reports.has(partition.slot));
      const builds = tasks.filter((task) => task.kind === 'build');
      if (builds.length > 0)
        this.run.emit({ type: 'planned', pipeline: this.job.pipeline, job: this.job.name, builds: builds.length });
      const planned = new Set(builds.map(({ partition }) => partition.slot));
      if (readsItself(this.job)) await this.oldestFirst(plan, tasks, planned);
      else await this.sideBySide(plan, this.run.options.inverseOrder ? builds.reverse() : builds, planned);
      this.run.signal.throwIfAborted();

      const pause = this.pause as number | undefined;
      if (pause !== undefined) {
        await sleep(pause, undefined, { signal: this.run.signal });
        continue;
      }
      for (const task of readsItself(this.job) ? [] : tasks)
        if (task.kind !== 'build') this.settle(task.partition.slot, decidedReport(this.job, task), false);
      await this.clearFailures(plan);
      return plan;
    }
  }

  /** Each date is decided again once those before it are done, since one that came out unchanged ends the chain. */
  private async oldestFirst(plan: JobPlan, tasks: readonly Task[], planned: ReadonlySet<Slot>): Promise<void> {
    for (const { partition } of tasks) {
      if (this.pause !== undefined || this.run.signal.aborted) return;
      const decision = plan.planner.decide(partition.slot, this.failed);
      if (decision.kind === 'build') await this.attempt(plan, decision, planned);
      else if (isTask(decision)) this.settle(partition.slot, decidedReport(this.job, decision), false);
    }
  }

  private async sideBySide(plan: JobPlan, builds: readonly Build[], planned: ReadonlySet<Slot>): Promise<void> {
    const { job, run } = this;
    let next = 0;
    const workWhile = async (condition: () => boolean): Promise<void> => {
      while (next < builds.length && !run.signal.aborted && condition())
        await this.attempt(plan, builds[next++] as Build, planned);
    };
    // The first partition settles the inferred types, so that they do not depend on which task finishes first.
    await workWhile(() => job.kind === 'table' && peers(job, { state: plan.state, planned }).length === 0);
    const lanes = await Promise.allSettled(Array.from({ length: run.parallelTasks }, () => workWhile(() => true)));
    for (const lane of lanes) if (lane.status === 'rejected') throw lane.reason;
  }

  private async attempt({ state, planner }: JobPlan, build: Build, planned: ReadonlySet<Slot>): Promise<void> {
    const { run, job } = this;
    const { slot } = build.partition;
    const mayRetry = (this.setbacks.retry.get(slot) ?? 0) < job.retries;
    const ending = await run.inTurn(() =>
      this.batch.admit(slot, () =>
        runTask(run, job, { build, state, planned, mayRetry, overdue: planner.scope.isOverdue(slot) }),
      ),
    );
    if (ending === undefined) throw new OutOfTime();
    if (ending === 'interrupted') return;
    if (typeof ending === 'object') return this.settle(slot, ending.report, ending.journalled);

    const before = this.setbacks[ending].get(slot) ?? 0;
    this.setbacks[ending].set(slot, before + 1);
    if (ending === 'lost' && before >= MOST_LOSSES) {
      const error = new HeadraceError('CONTENDED', {
        message: 'Other runs kept changing the partition.',
        hint: 'Run again when they are done.',
      });
      return this.settle(slot, taskReport(job, build, { outcome: 'failed', error: error.toJSON() }), false);
    }
    this.pause = Math.max(this.pause ?? 0, ending === 'retry' ? backOff(before) : 0);
  }

  private note(slot: Slot, report: TaskReport): void {
    this.reports.set(slot, report);
    for (const [failedSlot, prospect] of prospectsOf([report])) this.failed.set(failedSlot, prospect);
  }

  private settle(slot: Slot, report: TaskReport, journalled: boolean): void {
    this.note(slot, report);
    this.announce(report, journalled);
  }

  private announce(task: TaskReport, journalled: boolean): void {
    if (!journalled) this.unjournalled.push(task);
    this.run.emit({ type: 'task', task });
  }

  /** A failure is forgotten once there is nothing left to build, as when the bad file has been taken away. */
  private async clearFailures({ decisions }: JobPlan): Promise<void> {
    for (const { kind, partition } of decisions) {
      if (kind !== 'idle' || !partition.failure) continue;
      const cleared = await this.run.workspace.ledger.commit({
        job: this.job.id,
        partition: { ...partition, failure: undefined },
      });
      if (cleared) await forgetFailure(this.run, partition.failure);
    }
  }
}

function backOff(triesSoFar: number): number {
  return Math.min(FIRST_PAUSE_MS * 4 ** triesSoFar, LONGEST_PAUSE_MS);
}

/** A further output has been committed by its producer, which has left its lines in the journal. */
async function followProducer(run: Run, job: Job, producer: JobId, upstream: Upstream): Promise<JobResult> {
  const { ledger } = run.workspace;
  const { state, planner } = await planJob(run, job, upstream);
  if (digest(planner.outline) !== digest(state.outline ?? {})) await ledger.saveOutline(job.id, planner.outline);
  const tasks = await ledger.tasks(job.pipeline, run.runId, job.name);
  const blocked = planner.plan().filter((decision) => decision.kind === 'blocked');
  const reports = blocked.map((task) => decidedReport(job, task));
  await ledger.saveTasks(reports.map((task) => ({ runId: run.runId, task })));
  const all = [...tasks.filter(({ outcome }) => outcome !== 'blocked'), ...reports];
  for (const task of all) run.emit({ type: 'task', task });
  return { tasks: all, outdated: 0, notes: [], prospects: upstream.get(producer)?.prospects ?? new Map() };
}

export function runJob(run: Run, job: Job, upstream: Upstream, batch = WHOLE_JOB): Promise<JobResult> {
  if (job.kind === 'table' && job.producer) return followProducer(run, job, job.producer, upstream);
  return new JobRunner(run, job, upstream, batch).result();
}
