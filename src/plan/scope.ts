/** Which of a job's dates a run is about, and how strictly it treats them. */
import { Calendar } from '../calendar/calendar.js';
import { candidates, trackedSince, type Mode } from '../calendar/candidates.js';
import { addDays, daysBetween, earliest, type Day, type DayRange } from '../calendar/day.js';
import { fileSourceOf, type Job } from '../model/pipeline.js';
import { isDate, isSettled, type PartitionKey, type Partitions } from './state.js';

/** What a run was asked to do, for one pipeline. */
export interface Request {
  readonly today: Day;
  /** Today by the clock, whatever day the run takes as today. */
  readonly realToday: Day;
  readonly mode: Mode;
  readonly infoDates?: DayRange;
  readonly force: boolean;
  readonly refresh: boolean;
  /** Whether to forget all that was loaded, and take the source and the inputs as they are now. */
  readonly reload?: boolean;
  /** Whether the jobs were picked by name. */
  readonly named: boolean;
}

/** Whether a run was asked about particular dates. */
export function picksDates({ mode, infoDates }: Request): boolean {
  return mode.kind !== 'normal' || infoDates !== undefined;
}

/** The dates of one job, as one run sees them. */
export class Scope {
  readonly calendar: Calendar;
  /** The newest information date that is due. */
  readonly current: Day;
  /** The newest date that may be built. */
  readonly last: Day;
  /** The date that is current by the clock. */
  readonly present: Day;
  private readonly trackedSince: Day;
  private readonly picked?: ReadonlySet<Day>;

  constructor(
    private readonly job: Job,
    private readonly request: Request,
    private readonly partitions: Partitions,
  ) {
    const { today, mode } = request;
    this.calendar = new Calendar(job.cadence);
    this.current = this.calendar.currentOn(addDays(today, -job.delayDays));
    this.present = this.calendar.currentOn(addDays(request.realToday, -job.delayDays));
    this.trackedSince = trackedSince(this.calendar, { ...job, start: undefined }, today);
    // A file that is there is loaded, and asking for a date by name overrides the delay.
    const fromFiles = fileSourceOf(job) !== undefined || (job.kind === 'table' && job.producer !== undefined);
    const lastDue = picksDates(request) ? this.calendar.currentOn(today) : this.current;
    this.last = earliest(fromFiles ? today : lastDue, job.end);

    if (mode.kind !== 'normal' || mode.newOnly || (mode.lateOnly && job.backfillDays >= 0)) {
      const loaded = [...partitions.values()]
        .filter(isSettled)
        .map(({ key }) => key)
        .filter(isDate);
      const found = candidates(this.calendar, { ...job, start: undefined }, mode, new Set(loaded));
      this.picked = new Set(found.map(({ date }) => date));
    }
  }

  /** The earliest date that the request names, if it names any. */
  get firstPicked(): Day | undefined {
    return this.request.infoDates?.from ?? [...(this.picked ?? [])].sort()[0];
  }

  /** Whether the run forgets what its partitions were made from. */
  get reloads(): boolean {
    return this.request.reload ?? false;
  }

  /** Whether the run is about this partition. */
  selects(key: PartitionKey): boolean {
    const { mode, infoDates } = this.request;
    const settled = isSettled(this.partitions.get(key));
    const onlyGaps =
      mode.kind === 'historical' ? mode.runMode === 'fill_gaps' : mode.kind === 'normal' && mode.lateOnly;
    if (onlyGaps && settled) return false;
    if (key === 'whole') return true;
    if (infoDates && (key < infoDates.from || key > infoDates.to)) return false;
    if (mode.kind === 'normal' && mode.lateOnly && key >= this.calendar.infoDateOf(this.request.today)) return false;
    return this.picked?.has(key) ?? true;
  }

  /** Whether the run rebuilds this partition although it is up to date. */
  forces(key: PartitionKey): boolean {
    const { force, mode, named } = this.request;
    const forced =
      force || this.reloads || mode.kind === 'rerun' || (mode.kind === 'historical' && mode.runMode === 'force');
    // A whole table has none of the dates that were picked, so it is forced only by name.
    return forced && (key !== 'whole' || named || !picksDates(this.request));
  }

  /** Whether this partition is among the tracked days. A whole table always is. */
  tracks(key: PartitionKey): boolean {
    return key === 'whole' || key >= this.trackedSince;
  }

  /** Whether a change that reaches only the tracked days reaches this one. */
  refreshes(key: PartitionKey): boolean {
    return this.request.refresh || this.job.onChange === 'all' || this.tracks(key);
  }

  /** Whether a date with no data at all is worth a line. */
  mentions(key: PartitionKey): boolean {
    return this.tracks(key) || key >= this.calendar.infoDateOf(this.request.today) || picksDates(this.request);
  }

  /** Whether it is a failure that this date still waits. */
  isOverdue(key: PartitionKey): boolean {
    const { overdueAfterDays, delayDays } = this.job;
    if (overdueAfterDays === undefined || key === 'whole') return false;
    return daysBetween(this.calendar.runDayFor(key), this.request.today) - delayDays >= overdueAfterDays;
  }
}

/** A request that picks, forces and refreshes nothing, and so shows how every partition stands. */
export function plainRequest({ today, realToday }: Request): Request {
  return { today, realToday, mode: { kind: 'normal', today }, force: false, refresh: false, named: false };
}
