/** Pramen's run modes and windows: which information dates a run looks at, before anything is checked. */
import { evaluateForRunDay, SCHEDULE_DEFAULTS, type Calendar } from './calendar.js';
import { addDays, latest, type Day } from './day.js';

export const RUN_MODES = ['fill_gaps', 'check_updates', 'force'] as const;
export type RunMode = (typeof RUN_MODES)[number];

export type Mode =
  | { readonly kind: 'normal'; readonly today: Day; readonly newOnly?: boolean; readonly lateOnly?: boolean }
  | { readonly kind: 'rerun'; readonly runDay: Day }
  | { readonly kind: 'historical'; readonly from: Day; readonly to: Day; readonly runMode: RunMode };

export interface Lookback {
  /** Run days, today included, whose dates are looked at again although they are loaded. */
  readonly trackDays: number;
  /** Run days, today included, whose dates are looked at if they are missing. -1 catches up from the latest loaded. */
  readonly backfillDays: number;
  readonly delayDays: number;
  /** Dates before this one are candidates only to be skipped. */
  readonly start?: Day;
  /** An expression for the first run day of a table that was never loaded. */
  readonly firstRunDay?: string;
  /** The source has no dates, so the past cannot be loaded from it. */
  readonly snapshot?: boolean;
}

export interface Candidate {
  readonly date: Day;
  readonly reason: 'new' | 'late' | 'update' | 'rerun' | 'skip';
}

type Normal = Extract<Mode, { kind: 'normal' }>;
interface Windows {
  readonly current: readonly Day[];
  readonly late: readonly Day[];
}

function newest(dates: Iterable<Day>, upTo?: Day): Day | undefined {
  return [...dates]
    .filter((date) => upTo === undefined || date <= upTo)
    .sort()
    .at(-1);
}

function batchWindows(calendar: Calendar, lookback: Lookback, mode: Normal, loaded: ReadonlySet<Day>): Windows {
  const { trackDays, delayDays, snapshot } = lookback;
  const backfillDays = snapshot ? 0 : lookback.backfillDays;
  const due = addDays(mode.today, -delayDays);
  const lastLoaded = newest(loaded, calendar.infoDateOf(mode.today));
  const daysBack = (end: Day, from: number, to: number): Day[] =>
    calendar.datesOfRunDays(addDays(end, -from), addDays(end, -to));

  const isNew = (date: Day): boolean => trackDays > 0 || lastLoaded === undefined || date > lastLoaded;
  const current = mode.lateOnly ? [] : daysBack(due, 0, 0).filter(isNew);
  if (mode.newOnly) return { current, late: [] };

  const tracked = mode.lateOnly ? [] : daysBack(due, trackDays - 1, 1);
  const gaps = mode.lateOnly
    ? daysBack(mode.today, Math.max(backfillDays, trackDays) - 1, 1)
    : daysBack(mode.today, backfillDays - 1, Math.max(trackDays, 1));

  let catchUp: Day[] = [];
  if (lastLoaded === undefined) {
    const first = lookback.firstRunDay ?? SCHEDULE_DEFAULTS[calendar.cadence.schedule.type].firstRunDay;
    catchUp = calendar.datesOfRunDays(evaluateForRunDay(first, due), addDays(due, -1));
  } else if (backfillDays === -1) {
    catchUp = calendar.datesOfRunDays(calendar.runDayFor(addDays(lastLoaded, 1)), addDays(due, -1));
  }
  if (snapshot) catchUp = current.length > 0 ? [] : catchUp.slice(-1);

  return { current, late: [...tracked, ...gaps.filter((date) => !loaded.has(date)), ...catchUp] };
}

function incrementalWindows(calendar: Calendar, lookback: Lookback, mode: Normal, loaded: ReadonlySet<Day>): Windows {
  const date = calendar.infoDateOf(mode.today);
  const lastLoaded = newest(loaded);
  const unlessLateOnly = (dates: Day[]): Day[] => (mode.lateOnly ? [] : dates);
  if (lookback.snapshot) return { current: unlessLateOnly(lastLoaded && lastLoaded > date ? [] : [date]), late: [] };
  if (lastLoaded === undefined || lastLoaded >= date) return { current: unlessLateOnly([date]), late: [] };
  const oldest = lookback.trackDays < 0 ? lastLoaded : latest(lastLoaded, addDays(date, -lookback.trackDays));
  return {
    current: unlessLateOnly([addDays(date, -1), date]),
    late: mode.newOnly ? [] : calendar.datesBetween(oldest, addDays(date, -2)),
  };
}

function inMode(calendar: Calendar, lookback: Lookback, mode: Mode, loaded: ReadonlySet<Day>): Candidate[] {
  const incremental = calendar.cadence.schedule.type === 'incremental';
  switch (mode.kind) {
    case 'rerun':
      return calendar
        .datesOfRunDays(mode.runDay, mode.runDay)
        .map((date) => ({ date, reason: incremental || loaded.has(date) ? 'rerun' : 'new' }));
    case 'historical': {
      const reasonIfLoaded = mode.runMode === 'force' ? 'rerun' : 'update';
      return calendar
        .datesOfRunDays(mode.from, mode.to)
        .filter((date) => mode.runMode !== 'fill_gaps' || !loaded.has(date))
        .map((date) => ({ date, reason: loaded.has(date) ? reasonIfLoaded : 'new' }));
    }
    case 'normal': {
      const windows = (incremental ? incrementalWindows : batchWindows)(calendar, lookback, mode, loaded);
      const late = new Set(windows.late);
      const dates = [...new Set([...late, ...windows.current])].sort();
      return dates.map((date) => ({ date, reason: late.has(date) ? 'late' : 'new' }));
    }
  }
}

/** Lists the information dates that a run in this mode looks at, oldest first, each with its reason. */
export function candidates(calendar: Calendar, lookback: Lookback, mode: Mode, loaded: ReadonlySet<Day>): Candidate[] {
  return inMode(calendar, lookback, mode, loaded).map((candidate) =>
    lookback.start !== undefined && candidate.date < lookback.start ? { ...candidate, reason: 'skip' } : candidate,
  );
}

/** The oldest information date that is still tracked on `today`. */
export function trackedSince(calendar: Calendar, lookback: Lookback, today: Day): Day {
  return calendar.infoDateOf(calendar.runDayFrom(addDays(today, 1 - lookback.delayDays - lookback.trackDays)));
}
