/**
 * The grid, kept current for as long as a page looks at it. Planning years of many tables takes seconds, so no request
 * waits for that: jobs are planned one at a time in the background, first those that the journal shows to have changed.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { dayAt } from '../calendar/day.js';
import { graphOf, inReadingOrder } from '../commands/graph.js';
import { digest } from '../common/digest.js';
import { asHeadraceError, type ErrorReport } from '../common/errors.js';
import { groupBy } from '../common/words.js';
import type { Job, JobId } from '../model/pipeline.js';
import type { PartitionKey } from '../plan/state.js';
import type { OpenProject } from '../project/project.js';
import { selectJobs } from '../run/select-jobs.js';
import type { Cell, GridRow, Overview } from './api.js';
import { examine, glanceAt, gridRowOf, slotOfCell, type JobPicture } from './job-picture.js';
import { lastRuns, readRun, statusOfRun, type JournalledRun } from './journal.js';
import type { LiveProject } from './live-project.js';
import { runningDates } from './running.js';

/** How often the journal is read, and everything planned anew. Reading a deployed ledger costs money. */
const PACE = { local: { journalMs: 400, sweepMs: 3000 }, deployed: { journalMs: 2000, sweepMs: 60_000 } };
/** A sweep is followed by a rest so many times as long. */
const REST = 10;
const QUIET_MS = 400;
const WATCHED_MS = 10_000;
const RUNS_FOLLOWED = 20;

type Shown = Omit<Overview, 'activity'>;

export class Picture {
  private readonly pace;
  private readonly pictures = new Map<JobId, JobPicture>();
  private readonly rows = new WeakMap<JobPicture, GridRow>();
  private running = new Map<JobId, Set<PartitionKey>>();
  /** Jobs to plan again: those known to have changed, and those that the sweep has yet to reach. */
  private readonly changed = new Set<JobId>();
  private readonly unswept = new Set<JobId>();
  private sweep = { due: 0, tookMs: 0 };
  private journalDue = 0;
  private runs = new Map<string, JournalledRun>();
  private readonly over = new Set<string>();
  private problems: { definition?: ErrorReport; reading?: ErrorReport } = {};
  private shown?: Shown;
  private watchedUntil = 0;
  private quietUntil = 0;
  private closed = false;
  private loop?: Promise<void>;
  private step?: Promise<void>;

  constructor(private readonly project: LiveProject) {
    this.pace = project.where.env === undefined ? PACE.local : PACE.deployed;
  }

  wake(): void {
    this.watchedUntil = performance.now() + WATCHED_MS;
    this.loop ??= this.keepCurrent().finally(() => (this.loop = undefined));
  }

  /** Planning a job holds up every request, and a page that is loading has more to come. */
  giveWay(): void {
    this.quietUntil = performance.now() + QUIET_MS;
  }

  /** Reads the journal at once, since an action has just begun or ended. */
  hurry(): void {
    this.journalDue = 0;
    this.wake();
  }

  /** Also looks at the definitions and sources at once. */
  refresh(): void {
    this.sweep.due = 0;
    this.hurry();
  }

  async overview(): Promise<Shown> {
    this.wake();
    while (!this.shown && !this.closed) await this.step;
    return this.shown as Shown;
  }

  /** Absent until the job has been planned, and for a date that it does not have. */
  cell(id: JobId, key: PartitionKey): Cell | undefined {
    const cell = this.pictures.get(id)?.cells.find((found) => slotOfCell(found) === key);
    return cell && this.running.get(id)?.has(key) ? { ...cell, state: 'running' } : cell;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.loop;
  }

  private async keepCurrent(): Promise<void> {
    while (!this.closed && performance.now() < this.watchedUntil) await (this.step = this.advance());
  }

  private async advance(): Promise<void> {
    if (this.shown && this.unswept.size === 0 && performance.now() >= this.sweep.due) await this.beginSweep();
    const busy = await this.project.use(async (project) => {
      const jobs = inReadingOrder(project.pipelines.flatMap((pipeline) => pipeline.jobs));
      let worked = false;
      try {
        worked = await this.work(project, jobs);
        if (worked) this.problems.reading = undefined;
      } catch (error) {
        this.problems.reading = asHeadraceError(error).toJSON();
        this.unswept.clear();
        this.changed.clear();
      }
      if (worked || this.problems.reading) this.show(project, jobs);
      return worked;
    });
    await sleep(
      busy ? Math.max(5, this.quietUntil - performance.now()) : this.problems.reading ? this.pace.journalMs : 50,
    );
  }

  private async beginSweep(): Promise<void> {
    this.problems.definition = await this.project.reload().then(
      () => undefined,
      (error: unknown) => asHeadraceError(error).toJSON(),
    );
    await this.project.use(async ({ pipelines }) => {
      for (const { id } of pipelines.flatMap(({ jobs }) => jobs)) this.unswept.add(id);
    });
    this.sweep = { due: performance.now() + this.pace.sweepMs, tookMs: 0 };
  }

  /** Does the next piece of work, if there is any. */
  private async work(project: OpenProject, jobs: readonly Job[]): Promise<boolean> {
    const started = performance.now();
    const unseen = jobs.filter(({ id }) => !this.pictures.has(id));
    for (const job of unseen) this.pictures.set(job.id, await glanceAt(project.workspace, job));
    const readsJournal = started >= this.journalDue && this.changed.size === 0;
    if (readsJournal) {
      this.journalDue = started + this.pace.journalMs;
      await this.followJournal(project);
      this.journalDue += (performance.now() - started) * 2;
    }
    if (unseen.length > 0) return true;

    const job = jobs.find(({ id }) => this.changed.has(id)) ?? jobs.find(({ id }) => this.unswept.has(id));
    if (!job) {
      // What is left is no longer defined.
      for (const set of [this.changed, this.unswept]) set.clear();
      return readsJournal;
    }
    const upstream = [...this.pictures].flatMap(([id, { upstreamState }]) =>
      upstreamState ? [[id, upstreamState] as const] : [],
    );
    this.pictures.set(job.id, await examine(project.workspace, job, new Map(upstream)));
    this.changed.delete(job.id);
    if (this.unswept.delete(job.id)) {
      this.sweep.tookMs += performance.now() - started;
      if (this.sweep.due > 0)
        this.sweep.due = performance.now() + Math.max(this.pace.sweepMs, this.sweep.tookMs * REST);
    }
    return true;
  }

  /** Notes as changed every job in which a run has got further, and what reads those. */
  private async followJournal(project: OpenProject): Promise<void> {
    const runs = new Map<string, JournalledRun>();
    const touched: JobId[] = [];
    for (const [i, entries] of (await lastRuns(project, RUNS_FOLLOWED)).entries()) {
      const [{ runId, command, options, pipeline }] = entries;
      const [before, live] = [this.runs.get(runId), statusOfRun(entries) === 'running'];
      const known = !live && (this.over.has(runId) || !this.shown);
      if (live) this.over.delete(runId);
      else this.over.add(runId);
      if (known && i > 0) continue;
      const run = known && before ? before : await readRun(project, entries);
      if (live || i === 0) runs.set(runId, live ? run : { ...run, tasks: [] });
      if (known) continue;
      const [was, is] = [progressOf(before), progressOf(run)];
      touched.push(...[...is].filter(([id, tasks]) => was.get(id) !== tasks).map(([id]) => id));
      if (typeof options.job === 'string') touched.push(`${pipeline}.${options.job}`);
      // A run may also clear a failure or archive a file, which leaves no task.
      if (!live && (command === 'run' || options.job === undefined)) this.sweep.due = 0;
    }
    this.runs = runs;
    const defined = project.pipelines.flatMap(({ jobs }) => jobs).filter(({ id }) => touched.includes(id));
    for (const { id } of selectJobs(
      project.pipelines,
      defined.map((job) => `${job.id}*`),
    ))
      this.changed.add(id);
  }

  private show({ pipelines, workspace }: OpenProject, jobs: readonly Job[]): void {
    const pictures = jobs.flatMap(({ id }) => this.pictures.get(id) ?? []);
    const runs = [...this.runs.values()];
    const before = this.running;
    this.running = runningDates(
      pipelines,
      pictures,
      runs.filter(({ line }) => line.status === 'running'),
    );
    const rows = pictures.map((picture) => {
      const { id } = picture.job;
      // Until it has been planned again, a date that has just been built would seem to go back to what it was.
      if (this.changed.has(id)) this.running.set(id, before.get(id) ?? new Set());
      const running = this.running.get(id) ?? new Set();
      if (running.size > 0) return gridRowOf(picture, running);
      const row = this.rows.get(picture) ?? gridRowOf(picture, running);
      this.rows.set(picture, row);
      return row;
    });
    const rest = {
      environment: this.project.where.env ?? null,
      lake: workspace.lake.url(''),
      today: dayAt(workspace.now(), pipelines[0]?.timezone ?? 'UTC'),
      graph: graphOf(pipelines),
      runs: runs.map(({ line }) => line),
      problem: this.problems.reading ?? this.problems.definition ?? null,
    };
    this.shown = { ...rest, rows, revision: digest([rest, rows]) };
  }
}

/** How many tasks of each job a run has journalled. */
function progressOf(run: JournalledRun | undefined): Map<JobId, number> {
  const groups = groupBy(run?.tasks ?? [], ({ pipeline, job }) => `${pipeline}.${job}`);
  return new Map(groups.map((group) => [`${group[0].pipeline}.${group[0].job}`, group.length]));
}
