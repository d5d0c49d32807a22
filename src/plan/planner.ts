/**
 * Decides what one job has to do. It is a pure function of the job, the ledger's records, the source's listing and
 * the request: `plan` prints its decisions, and `run` carries out the same ones.
 */
import { earliest, type Day } from '../calendar/day.js';
import { fileSourceOf, remoteSourceOf, sourceOf, type Job, type JobId, type TableSummary } from '../model/pipeline.js';
import { changesOf } from './changes.js';
import { expectedOutcomeOf, isForced, type Decision, type JobState, type Stale } from './decision.js';
import { Scope, type Request } from './scope.js';
import {
  emptyPartition,
  isDate,
  isSettled,
  type Basis,
  type Cause,
  type Partition,
  type PartitionKey,
  type Reason,
} from './state.js';
import { summaryOf } from './table-summary.js';
import { InputView, type ExpectedOutcome, type Window } from './window.js';

/** Built again, a date would lose what came from expired rows. One that takes in only what is new loses nothing. */
function isFrozen(key: PartitionKey, windows: readonly Window[]): boolean {
  return key !== 'whole' && windows.some(({ hasExpired, input }) => hasExpired && !input.incremental);
}

/** Plans one job. */
export class Planner {
  readonly summary: TableSummary;
  readonly scope: Scope;
  /** The inputs other than the job's own table. */
  private readonly others: readonly InputView[];
  /** Those of them that are dated, and that it cannot do without. */
  private readonly required: readonly InputView[];
  private readonly source;
  private readonly firstBuild: boolean;

  constructor(
    private readonly job: Job,
    private readonly state: JobState,
    request: Request,
  ) {
    this.scope = new Scope(job, request, state.partitions);
    this.source = sourceOf(job);
    this.others = job.inputs.flatMap((input) => {
      const inputState = state.inputs.get(input.table);
      return inputState ? [new InputView(input, inputState, false)] : [];
    });
    this.required = this.others.filter(({ input }) => input.dated && input.require !== 'none');
    const built = [...state.partitions.values()].flatMap(({ key, version }) => (version ? [key] : []));
    this.firstBuild = built.length === 0;
    this.summary = summaryOf(job, this.scope, {
      stored: state.summary,
      today: request.today,
      earliestData: [...built, ...state.listing.keys()].filter(isDate).sort()[0],
      required: this.required,
    });
  }

  /** A decision for every date that the job looks at, oldest first, as if each build will succeed. */
  plan(): Decision[] {
    const views = this.views(new Map());
    const itself = views[this.others.length];
    return this.keys().map((key) => {
      const decision = this.decideWith(key, views);
      const expectedOutcome = expectedOutcomeOf(decision);
      if (expectedOutcome) itself?.expect(key, expectedOutcome);
      return decision;
    });
  }

  /** Decides one date afresh. `expectedOutcomes` tells what has become of the job's own earlier dates. */
  decide(key: PartitionKey, expectedOutcomes: ReadonlyMap<PartitionKey, ExpectedOutcome>): Decision {
    return this.decideWith(key, this.views(expectedOutcomes));
  }

  /** The source and inputs of a date as they are now. */
  present(key: PartitionKey): Basis {
    return this.basisOf(
      key,
      this.views(new Map()).map((view) => view.window(key)),
    );
  }

  private views(expectedOutcomes: ReadonlyMap<PartitionKey, ExpectedOutcome>): InputView[] {
    const own = { summary: this.summary, partitions: this.state.partitions, expectedOutcomes };
    const itself = this.job.inputs.filter((input) => input.table === this.job.id);
    return [...this.others, ...itself.map((input) => new InputView(input, own, true))];
  }

  /** Every partition that the job looks at, oldest first. */
  private keys(): PartitionKey[] {
    const { job, scope, state } = this;
    if (!job.dated) return scope.selects('whole') ? ['whole'] : [];
    const followsInput = job.kind === 'sink' ? job.followsTable : job.producer !== undefined;
    const followed = followsInput ? (this.others[0]?.keys ?? []) : [];
    const keys = new Set([...state.listing.keys(), ...state.partitions.keys(), ...this.scheduledDates(), ...followed]);
    const start = job.start === undefined ? undefined : this.summary.first;
    const isInRange = (key: PartitionKey): boolean =>
      key !== 'whole' && key >= (start ?? key) && key <= scope.last && !this.inputsHaveEnded(key);
    return [...keys].filter((key) => isInRange(key) && scope.selects(key)).sort();
  }

  /** The dates that the job must have, whether or not there is any data for them. */
  private scheduledDates(): Day[] {
    const { job, scope } = this;
    const { first } = this.summary;
    const takesWhatComes = fileSourceOf(job) !== undefined && job.overdueAfterDays === undefined;
    if (!first || takesWhatComes) return [];
    return scope.calendar.datesBetween(first, this.source ? earliest(scope.last, scope.current) : scope.last);
  }

  private inputsHaveEnded(key: PartitionKey): boolean {
    return (
      !this.source &&
      this.required.some((view) => {
        const end = view.state.summary?.end;
        return end !== undefined && (view.bounds(key).from ?? end) > end;
      })
    );
  }

  private basisOf(key: PartitionKey, windows: readonly Window[]): Basis {
    return {
      definition: this.job.fingerprint,
      files: this.state.listing.get(key) ?? [],
      inputs: Object.fromEntries(windows.map(({ input, read }) => [input.table, read])),
    };
  }

  private reasonFor({ key, version }: Partition, causes: readonly Cause[]): Reason {
    if (!version) return this.firstBuild || key === 'whole' || key >= this.scope.current ? 'new' : 'late';
    const has = (kind: Cause['kind']): boolean => causes.some((cause) => cause.kind === kind);
    if (has('forced')) return 'forced';
    if (has('file')) return 'source-changed';
    return has('input') || has('unconfirmed') ? 'input-changed' : 'definition-changed';
  }

  /** A further output is built whenever its producer is, and at no other time. */
  private follow(partition: Partition, table: JobId): Decision {
    const { key, version } = partition;
    const causes: Cause[] = [{ kind: 'input', table, key, change: version ? 'changed' : 'added' }];
    const stale = { partition, causes, reason: this.reasonFor(partition, causes) };
    const expectedOutcome = this.state.inputs.get(table)?.expectedOutcomes.get(key);
    if (expectedOutcome === 'planned') return { kind: 'build', ...stale, basis: this.basisOf(key, []) };
    return expectedOutcome
      ? { kind: 'blocked', ...stale, needs: [{ table, keys: [key] }] }
      : { kind: 'idle', partition };
  }

  /**
   * The first row that applies to a partition decides.
   *
   * | The partition                                                            | Decision                |
   * |--------------------------------------------------------------------------|-------------------------|
   * | is a further output                                                      | as its producer         |
   * | has expired, or has a date in its window that has                        | idle                    |
   * | is settled, nothing differs, and it is not forced                        | idle                    |
   * | is settled, and what differs reaches only tracked days, which it is not  | outdated                |
   * | has its source's data, and every input is ready and has not failed       | build                   |
   * | has some data, but needs a partition that has failed                     | blocked                 |
   * | is skipped, or has no data and is not worth a line                       | idle                    |
   * | anything else                                                            | wait, perhaps overdue   |
   */
  private decideWith(key: PartitionKey, views: readonly InputView[]): Decision {
    const { job, scope } = this;
    const partition = this.state.partitions.get(key) ?? emptyPartition(key);
    if (job.kind === 'table' && job.producer) return this.follow(partition, job.producer);
    const windows = views.map((view) => view.window(key));
    if (partition.expired ?? isFrozen(key, windows)) return { kind: 'idle', partition };

    const basis = this.basisOf(key, windows);
    const { always, tracked } = changesOf(job, partition, basis, views);
    if (scope.forces(key) && isSettled(partition)) tracked.push({ kind: 'forced' });
    const causes = [...always, ...tracked];
    const stale = { partition, causes, reason: this.reasonFor(partition, causes) };
    if (isSettled(partition) && always.length === 0 && !isForced(causes)) {
      if (tracked.length === 0) return { kind: 'idle', partition };
      if (!scope.refreshes(key)) return { kind: 'outdated', ...stale };
    }
    return this.buildIfReady(stale, basis, windows);
  }

  /** The last four rows of the table above. */
  private buildIfReady(stale: Stale, basis: Basis, windows: readonly Window[]): Decision {
    const { partition } = stale;
    const lacksSource = this.source !== undefined && basis.files.length === 0 && !partition.version;
    const failed = windows.filter((window) => window.failed.length > 0);
    const unready = windows.filter((window) => !window.ready);
    if (!lacksSource && failed.length === 0 && unready.length === 0) return { kind: 'build', ...stale, basis };

    const hasData = this.source ? !lacksSource : this.inputsHaveData(windows);
    if (failed.length > 0 && hasData) {
      const needs = failed.map(({ input, failed: keys }) => ({ table: input.table, keys }));
      return { kind: 'blocked', ...stale, needs };
    }
    const overdue = this.scope.isOverdue(partition.key);
    const isWorthALine = hasData || partition.version !== undefined || overdue || this.isAwaited(partition.key);
    if (partition.skipped || !isWorthALine) return { kind: 'idle', partition };
    const needs = lacksSource ? [] : unready.map(({ input, missing }) => ({ table: input.table, keys: missing }));
    return { kind: 'wait', ...stale, needs, overdue };
  }

  private inputsHaveData(windows: readonly Window[]): boolean {
    const dated = windows.filter(({ input }) => input.dated && input.table !== this.job.id);
    return dated.length === 0 || dated.some((window) => window.hasData);
  }

  /** Whether the absence of any data for a date is news. Files and snapshots come when they come, unless they are due. */
  private isAwaited(key: PartitionKey): boolean {
    const { job, source, scope } = this;
    const keepsToSchedule = !source || remoteSourceOf(job)?.undated === false || job.overdueAfterDays !== undefined;
    return (keepsToSchedule || key === 'whole') && scope.mentions(key);
  }
}
