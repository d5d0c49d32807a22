import { HeadraceError } from '../common/errors.js';

/** A calendar day as `yyyy-MM-dd`. It has no time and no zone, and days compare as text. */
export type Day = string & { readonly __brand: 'Day' };

/** A range of days, which includes both of its ends. */
export interface DayRange {
  readonly from: Day;
  readonly to: Day;
}

export const FIRST_DAY = '0001-01-01' as Day;
export const LAST_DAY = '9999-12-31' as Day;

const MS_PER_DAY = 86_400_000;
// Date.UTC reads years below 100 as 19xx. The calendar repeats every 400 years, so work that much later.
const DAYS_IN_400_YEARS = 146_097;

/** Splits a day into numbers. Months and days count from 1. */
export function partsOf(day: Day): { year: number; month: number; day: number } {
  return { year: Number(day.slice(0, 4)), month: Number(day.slice(5, 7)), day: Number(day.slice(8, 10)) };
}

/** The length of a month in the Gregorian calendar. January is 1. */
export function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return [4, 6, 9, 11].includes(month) ? 30 : 31;
}

/** The day with these parts, if there is one. */
export function dayOf(year: number, month: number, day: number): Day | undefined {
  if (!(year >= 1 && year <= 9999 && month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month))) {
    return undefined;
  }
  return `${String(year).padStart(4, '0')}-${month < 10 ? '0' : ''}${month}-${day < 10 ? '0' : ''}${day}` as Day;
}

/** Whether text is written as `yyyy-MM-dd` and names a day that exists. */
export function isDay(text: string): text is Day {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) return false;
  const { year, month, day } = partsOf(text as Day);
  return dayOf(year, month, day) !== undefined;
}

function inCalendar(day: Day | undefined): Day {
  if (day !== undefined) return day;
  throw new HeadraceError('BAD_DATE_EXPRESSION', {
    message: 'The date falls outside the years 1 to 9999.',
    hint: 'Use a smaller number of days, weeks or months.',
  });
}

function dayNumber(day: Day): number {
  const parts = partsOf(day);
  return Date.UTC(parts.year + 400, parts.month - 1, parts.day) / MS_PER_DAY - DAYS_IN_400_YEARS;
}

/** Moves a day forward, or back if `days` is negative. It throws beyond the years 1 to 9999. */
export function addDays(day: Day, days: number): Day {
  if (days === 0) return day;
  const date = new Date((dayNumber(day) + days) * MS_PER_DAY);
  return inCalendar(dayOf(date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()));
}

/** Moves a day by whole months. A day that the new month lacks becomes that month's last. */
export function addMonths(day: Day, months: number): Day {
  const parts = partsOf(day);
  const total = parts.year * 12 + parts.month - 1 + months;
  const [year, month] = [Math.floor(total / 12), (total % 12) + 1];
  return inCalendar(dayOf(year, month, Math.min(parts.day, daysInMonth(year, month))));
}

/** How many days `to` lies after `from`. The result is negative if it lies before. */
export function daysBetween(from: Day, to: Day): number {
  return dayNumber(to) - dayNumber(from);
}

/** The weekday as ISO 8601 numbers it: Monday is 1 and Sunday is 7. */
export function dayOfWeek(day: Day): number {
  return ((((dayNumber(day) + 3) % 7) + 7) % 7) + 1;
}

/** The first day of the month in which a day lies. */
export function beginOfMonth(day: Day): Day {
  return `${day.slice(0, 8)}01` as Day;
}

/** The last day of the month in which a day lies. */
export function endOfMonth(day: Day): Day {
  const { year, month } = partsOf(day);
  return `${day.slice(0, 8)}${daysInMonth(year, month)}` as Day;
}

/** The earliest of some days. Those that are absent do not count. */
export function earliest(first: Day, ...others: (Day | undefined)[]): Day {
  return others.reduce<Day>((a, b) => (b !== undefined && b < a ? b : a), first);
}

/** The latest of some days. Those that are absent do not count. */
export function latest(first: Day, ...others: (Day | undefined)[]): Day {
  return others.reduce<Day>((a, b) => (b !== undefined && b > a ? b : a), first);
}

/** What a wall clock in `timezone` shows at an instant, as `yyyy-MM-ddTHH:mm:ss`. */
export function wallClock(instant: Date, timezone: string): string {
  if (timezone === 'UTC') return instant.toISOString().slice(0, 19);
  const format = new Intl.DateTimeFormat('en-US', {
    timeZone: timezone,
    hourCycle: 'h23',
    year: 'numeric',
    ...{ month: '2-digit', day: '2-digit', hour: '2-digit', minute: '2-digit', second: '2-digit' },
  });
  const part = Object.fromEntries(format.formatToParts(instant).map(({ type, value }) => [type, value]));
  return `${part.year}-${part.month}-${part.day}T${part.hour}:${part.minute}:${part.second}`;
}

/** The day on which an instant falls in a time zone. */
export function dayAt(instant: Date, timezone: string): Day {
  return wallClock(instant, timezone).slice(0, 10) as Day;
}

/** Whether a name is that of a time zone, such as `Europe/Oslo`. A bare offset, such as `+01:00`, is not. */
export function isTimezone(name: string): boolean {
  try {
    return /^[A-Za-z]/.test(name) && wallClock(new Date(0), name) !== '';
  } catch {
    return false;
  }
}
