/** Schedules, and the map between run days and information dates. */
import { HeadraceError } from '../common/errors.js';
import { addDays, dayOfWeek, daysInMonth, partsOf, type Day } from './day.js';
import { evaluateDay } from './expression.js';

export type Schedule =
  | { readonly type: 'daily' | 'incremental' }
  /** 1 is Monday. */
  | { readonly type: 'weekly'; readonly days: readonly number[] }
  /** -1 is the month's last day. */
  | { readonly type: 'monthly'; readonly days: readonly number[] };

/** When a job fires, and which information date each run day is about. */
export interface Cadence {
  readonly schedule: Schedule;
  /** An expression of `@runDate`. */
  readonly infoDate: string;
}

const DAILY = { infoDate: '@runDate', firstRunDay: '@runDate' };

export const SCHEDULE_DEFAULTS = {
  daily: DAILY,
  incremental: DAILY,
  weekly: { infoDate: 'lastMonday(@runDate)', firstRunDay: '@runDate - 6' },
  monthly: { infoDate: 'beginOfMonth(@runDate)', firstRunDay: 'beginOfMonth(@runDate)' },
} as const;

/** Works out an expression of `@runDate`, which may also be written as `@date`. */
export function evaluateForRunDay(expression: string, runDay: Day): Day {
  return evaluateDay(expression, { runDate: runDay, date: runDay });
}

/**
 * Maps run days to information dates and back. Every search here relies on later run days never giving earlier dates,
 * which {@link checkAdvances} ensures.
 */
export class Calendar {
  /** Whether each run day is about itself. That is the commonest case, and it needs no search. */
  private readonly sameDay: boolean;

  constructor(readonly cadence: Cadence) {
    this.sameDay = cadence.infoDate === '@runDate';
  }

  /** Whether the schedule has a run on this day. */
  fires(runDay: Day): boolean {
    const { schedule } = this.cadence;
    if (schedule.type === 'weekly') return schedule.days.includes(dayOfWeek(runDay));
    if (schedule.type !== 'monthly') return true;
    const { year, month, day } = partsOf(runDay);
    return schedule.days.includes(day) || schedule.days.includes(day - daysInMonth(year, month) - 1);
  }

  /** The information date that a run on this day is about, whether or not the schedule fires then. */
  infoDateOf(runDay: Day): Day {
    return this.sameDay ? runDay : evaluateForRunDay(this.cadence.infoDate, runDay);
  }

  /** The first run day on or after `day`, or with a step of -1 the last one on or before it. */
  runDayFrom(day: Day, step: 1 | -1 = 1): Day {
    while (!this.fires(day)) day = addDays(day, step);
    return day;
  }

  /** The information date of the last run day that has come by `day`. */
  currentOn(day: Day): Day {
    return this.infoDateOf(this.runDayFrom(day, -1));
  }

  /** The first run day that is about `infoDate` or a later date. */
  runDayFor(infoDate: Day): Day {
    if (this.sameDay) return this.runDayFrom(infoDate);
    const reaches = (offset: number): boolean => this.infoDateOf(addDays(infoDate, offset)) >= infoDate;
    let [low, high] = [-1, 0];
    while (reaches(low)) [low, high] = [low * 2, low];
    while (!reaches(high)) [low, high] = [high, high * 2 + 1];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (reaches(middle)) high = middle;
      else low = middle;
    }
    return this.runDayFrom(addDays(infoDate, high));
  }

  /** The first scheduled information date on or after `day`. */
  dateFrom(day: Day): Day {
    return this.infoDateOf(this.runDayFor(day));
  }

  /** The last scheduled information date on or before `day`. */
  dateUpTo(day: Day): Day {
    return this.currentOn(addDays(this.runDayFor(addDays(day, 1)), -1));
  }

  /** The information dates of the run days in a range, each once, oldest first. */
  datesOfRunDays(from: Day, to: Day): Day[] {
    const dates: Day[] = [];
    for (let runDay = from; runDay <= to; runDay = addDays(runDay, 1)) {
      const date = this.fires(runDay) ? this.infoDateOf(runDay) : undefined;
      if (date !== undefined && date !== dates.at(-1)) dates.push(date);
    }
    return dates;
  }

  /** The scheduled information dates in a range, oldest first. */
  datesBetween(from: Day, to: Day): Day[] {
    if (from > to) return [];
    return this.datesOfRunDays(this.runDayFor(from), this.sameDay ? to : addDays(this.runDayFor(addDays(to, 1)), -1));
  }

  /**
   * The dates to compute for a table that is made when it is read: those in the range, or without `from` the newest
   * up to `to`. Such a table cannot be about a day that is still to come.
   */
  datesOnDemand(from: Day | undefined, to: Day): Day[] {
    if (this.infoDateOf(to) > to) {
      throw new HeadraceError('BAD_DATE_EXPRESSION', {
        message: `The information date "${this.cadence.infoDate}" lies after its run day.`,
        hint: 'A table that is computed on demand must look back, not forward.',
      });
    }
    return from === undefined ? [this.dateUpTo(to)] : this.datesBetween(from, to);
  }
}

/** Refuses an information date expression that stands still or goes back as run days pass. */
export function checkAdvances(expression: string): void {
  const start = '2023-12-01' as Day;
  const first = evaluateForRunDay(expression, start);
  let previous = first;
  let steady = true;
  for (let i = 1; i <= 400 && steady; i++) {
    const date = evaluateForRunDay(expression, addDays(start, i));
    steady = date >= previous;
    previous = date;
  }
  if (steady && previous > first) return;
  throw new HeadraceError('BAD_DATE_EXPRESSION', {
    message: `The information date "${expression}" does not move forward with the run day.`,
    hint: 'Work it out from @runDate, as in @runDate - 1 or beginOfMonth(@runDate).',
  });
}
