/**
 * Decides what one job has to do. It is a pure function of the job, the ledger's records, the source's listing and
 * the request: `plan` prints its decisions, and `run` carries out the same ones.
 */
import { earliest } from '../calendar/day.js';
import { isUndated } from '../model/remote-source.js';
import type { Job, JobId, Outline } from '../model/pipeline.js';
import { outlineOf } from './table-summary.js';
import { Scope, type Request } from './scope.js';
import {
  emptyPartition,
  isDate,
  isSettled,
  type Basis,
  type Cause,
  type Partition,
  type Partitions,
  type Reason,
  type SeenFile,
  type Slot,
} from './state.js';
import { InputView, type InputState, type Prospect, type Window } from './window.js';

export type Listing = ReadonlyMap<Slot, readonly SeenFile[]>;

/** All that the planner knows of the world. */
export interface JobState {
  /** As it was stored by the job's last run. */
  readonly outline?: Outline;
  readonly partitions: Partitions;
  /** Every input but the job's own table. */
  readonly inputs: ReadonlyMap<JobId, InputState>;
  readonly listing: Listing;
}

/** Partitions of an input that a task lacks. With no slots, it lacks any at all. */
export interface Need {
  readonly table: JobId;
  readonly slots: readonly Slot[];
}

interface Stale {
  readonly partition: Partition;
  readonly reason: Reason;
  readonly causes: readonly Cause[];
}

export interface Build extends Stale {
  readonly kind: 'build';
  /** What it will be made from. */
  readonly basis: Basis;
}

export type Task =
  | Build
  /** With no needs, it waits for a file. */
  | (Stale & { readonly kind: 'wait'; readonly needs: readonly Need[]; readonly overdue: boolean })
  | (Stale & { readonly kind: 'blocked'; readonly needs: readonly Need[] });

export type Decision =
  | Task
  /** Stale in a way that reaches only the tracked days, and older than those. */
  | (Stale & { readonly kind: 'outdated' })
  /** Up to date, or not built and without any data. */
  | { readonly kind: 'idle'; readonly partition: Partition };

function fileChanges(listed: readonly SeenFile[], seen: readonly SeenFile[], mirror: boolean): Cause[] {
  const stamps = new Map(seen.map(({ path, stamp }) => [path, stamp]));
  const causes: Cause[] = [];
  for (const { path, stamp } of listed) {
    const before = stamps.get(path);
    if (before !== stamp) causes.push({ kind: 'file', path, change: before === undefined ? 'added' : 'changed' });
    stamps.delete(path);
  }
  if (mirror) for (const path of stamps.keys()) causes.push({ kind: 'file', path, change: 'removed' });
  return causes;
}

export class Planner {
  readonly outline: Outline;
  readonly scope: Scope;
  private readonly others: readonly InputView[];
  private readonly required: readonly InputView[];
  private readonly source;
  private readonly firstBuild: boolean;

  constructor(
    private readonly job: Job,
    private readonly state: JobState,
    request: Request,
  ) {
    this.scope = new Scope(job, request, state.partitions);
    this.source = job.kind === 'table' ? job.source : undefined;
    this.others = job.inputs.flatMap((input) => {
      const inputState = state.inputs.get(input.table);
      return inputState ? [new InputView(input, inputState, false)] : [];
    });
    this.required = this.others.filter(({ input }) => input.dated && input.require !== 'none');
    const built = [...state.partitions.values()].flatMap(({ slot, version }) => (version ? [slot] : []));
    this.firstBuild = built.length === 0;
    this.outline = outlineOf(job, this.scope, {
      stored: state.outline,
      today: request.today,
      earliestData: [...built, ...state.listing.keys()].filter(isDate).sort()[0],
      required: this.required,
    });
  }

  /** A decision for every date that the job looks at, oldest first, as if each build will succeed. */
  plan(): Decision[] {
    const views = this.views(new Map());
    const itself = views[this.others.length];
    return this.slots().map((slot) => {
      const decision = this.decideWith(slot, views);
      const prospect = prospectOf(decision);
      if (prospect) itself?.expect(slot, prospect);
      return decision;
    });
  }

  /** Decides one date afresh. `prospects` tells what has become of the job's own earlier dates. */
  decide(slot: Slot, prospects: ReadonlyMap<Slot, Prospect>): Decision {
    return this.decideWith(slot, this.views(prospects));
  }

  /** The source and inputs of a date as they are now. */
  present(slot: Slot): Basis {
    return this.basisOf(
      slot,
      this.views(new Map()).map((view) => view.window(slot)),
    );
  }

  private views(prospects: ReadonlyMap<Slot, Prospect>): InputView[] {
    const own = { outline: this.outline, partitions: this.state.partitions, prospects };
    const itself = this.job.inputs.filter((input) => input.table === this.job.id);
    return [...this.others, ...itself.map((input) => new InputView(input, own, true))];
  }

  private slots(): Slot[] {
    const { job, scope, state } = this;
    if (!job.dated) return scope.selects('whole') ? ['whole'] : [];
    const { first } = this.outline;
    const slots = new Set([...state.listing.keys(), ...state.partitions.keys()]);
    if (first && (this.source?.type !== 'files' || job.overdueAfterDays !== undefined)) {
      const until = this.source ? earliest(scope.last, scope.current) : scope.last;
      for (const date of scope.calendar.datesBetween(first, until)) slots.add(date);
    }
    const followed = (job.kind === 'sink' ? job.followsTable : job.producer) ? this.others[0]?.slots : undefined;
    for (const slot of followed ?? []) slots.add(slot);
    const start = job.start === undefined ? undefined : first;
    const inRange = (slot: Slot): boolean =>
      slot !== 'whole' && slot >= (start ?? slot) && slot <= scope.last && !this.inputsHaveEnded(slot);
    return [...slots].filter((slot) => inRange(slot) && scope.selects(slot)).sort();
  }

  private inputsHaveEnded(slot: Slot): boolean {
    return (
      !this.source &&
      this.required.some((view) => {
        const end = view.state.outline?.end;
        return end !== undefined && (view.bounds(slot).from ?? end) > end;
      })
    );
  }

  private basisOf(slot: Slot, windows: readonly Window[]): Basis {
    return {
      definition: this.job.fingerprint,
      files: this.state.listing.get(slot) ?? [],
      inputs: Object.fromEntries(windows.map(({ input, read }) => [input.table, read])),
    };
  }

  /** What differs from the partition's record: changes that travel at any age, and those that reach only tracked days. */
  private changes(
    partition: Partition,
    basis: Basis,
    views: readonly InputView[],
  ): Record<'always' | 'tracked', Cause[]> {
    const seen = partition.seen ?? partition.version?.basis;
    const byUser = partition.skipped?.by === 'user';
    const always = fileChanges(
      basis.files,
      seen?.files ?? [],
      this.source?.type === 'files' && this.source.onRemoved === 'delete' && !partition.skipped,
    );
    const tracked: Cause[] = [];
    for (const view of views) {
      const { table, trigger, dated } = view.input;
      const now = basis.inputs[table];
      // An input that is new to a built table is its definition's change. A sink has no such thing.
      const before = seen?.inputs[table] ?? (seen && this.job.kind === 'table' ? now : now && { ...now, contents: {} });
      if (!now || !before || (seen && trigger === 'never') || (byUser && (!dated || this.source))) continue;
      const changes = view.changes(now, before);
      for (const cause of changes) (trigger === 'tracked' && seen ? tracked : always).push(cause);
    }
    if (seen && seen.definition !== basis.definition && !byUser) tracked.push({ kind: 'definition' });
    if (partition.sending !== undefined) always.push({ kind: 'unconfirmed' });
    return { always, tracked };
  }

  private reasonFor({ slot, version }: Partition, causes: readonly Cause[]): Reason {
    if (!version) return this.firstBuild || slot === 'whole' || slot >= this.scope.current ? 'new' : 'late';
    const has = (kind: Cause['kind']): boolean => causes.some((cause) => cause.kind === kind);
    if (has('forced')) return 'forced';
    if (has('file')) return 'source-changed';
    return has('input') || has('unconfirmed') ? 'input-changed' : 'definition-changed';
  }

  /** A further output is built whenever its producer is, and at no other time. */
  private follow(partition: Partition, table: JobId): Decision {
    const { slot, version } = partition;
    const causes: Cause[] = [{ kind: 'input', table, slot, change: version ? 'changed' : 'added' }];
    const stale = { partition, causes, reason: this.reasonFor(partition, causes) };
    const prospect = this.state.inputs.get(table)?.prospects.get(slot);
    if (prospect === 'planned') return { kind: 'build', ...stale, basis: this.basisOf(slot, []) };
    return prospect ? { kind: 'blocked', ...stale, needs: [{ table, slots: [slot] }] } : { kind: 'idle', partition };
  }

  private decideWith(slot: Slot, views: readonly InputView[]): Decision {
    const { scope } = this;
    const partition = this.state.partitions.get(slot) ?? emptyPartition(slot);
    if (this.job.kind === 'table' && this.job.producer) return this.follow(partition, this.job.producer);
    const windows = views.map((view) => view.window(slot));
    // Built again, it would lose what came from the expired rows. One that takes in only what is new loses nothing.
    const frozen = slot !== 'whole' && windows.some(({ hasExpired, input }) => hasExpired && !input.incremental);
    if (partition.expired ?? frozen) return { kind: 'idle', partition };
    const basis = this.basisOf(slot, windows);
    const { always, tracked } = this.changes(partition, basis, views);
    const forced = scope.forces(slot) && isSettled(partition);
    const causes: Cause[] = [...always, ...tracked, ...(forced ? [{ kind: 'forced' } as const] : [])];
    const stale = { partition, causes, reason: this.reasonFor(partition, causes) };

    if (isSettled(partition) && always.length === 0 && !forced) {
      if (tracked.length === 0) return { kind: 'idle', partition };
      if (!scope.refreshes(slot)) return { kind: 'outdated', ...stale };
    }

    const lacksFile = this.source !== undefined && basis.files.length === 0 && !partition.version;
    const failed = windows.filter((window) => window.failed.length > 0);
    const unready = windows.filter((window) => !window.ready);
    if (!lacksFile && failed.length === 0 && unready.length === 0) return { kind: 'build', ...stale, basis };

    const dated = windows.filter(({ input }) => input.dated && input.table !== this.job.id);
    const hasData = this.source ? !lacksFile : dated.length === 0 || dated.some((window) => window.hasData);
    if (failed.length > 0 && hasData) {
      return {
        kind: 'blocked',
        ...stale,
        needs: failed.map(({ input, failed: slots }) => ({ table: input.table, slots })),
      };
    }
    const overdue = scope.isOverdue(slot);
    const remote = this.source && this.source.type !== 'files' && !isUndated(this.source);
    const expected = !this.source || remote || slot === 'whole' || this.job.overdueAfterDays !== undefined;
    if (partition.skipped || !(hasData || partition.version || overdue || (expected && scope.mentions(slot)))) {
      return { kind: 'idle', partition };
    }
    const needs = lacksFile ? [] : unready.map(({ input, missing }) => ({ table: input.table, slots: missing }));
    return { kind: 'wait', ...stale, needs, overdue };
  }
}

/** What those who read a partition can expect of it, if a decision is carried out as planned. */
export function prospectOf(decision: Decision): Prospect | undefined {
  if (decision.kind === 'build') return 'planned';
  return decision.kind === 'blocked' || (decision.kind === 'wait' && decision.overdue) ? 'failed' : undefined;
}
