/** What a run can be asked, and its meaning for the planner. */
import * as z from 'zod';
import { RUN_MODES, type Mode } from '../calendar/candidates.js';
import { dayAt, isDay, type Day, type DayRange } from '../calendar/day.js';
import { randomId } from '../common/digest.js';
import { usageError } from '../common/errors.js';
import { suggest } from '../common/words.js';
import type { Job } from '../model/pipeline.js';
import type { Request } from '../plan/scope.js';

/** The flags of `headrace run`. Dates are `yyyy-MM-dd`. */
export interface RunOptions {
  /** The day to take as today. It only limits the dates that are looked at. */
  readonly date?: string;
  /** Only these tables, sinks and tags. `+name` or `*name` adds all upstream of it, and `name+` or `name*` all downstream. */
  readonly jobs?: readonly string[];
  /** Only this information date, or this range of them: `2025-03-01..2025-03-31`. */
  readonly infoDate?: string;
  /** Rebuild what is selected although it is up to date. */
  readonly force?: boolean;
  /** Also rebuild the outdated partitions that are older than the tracked days. */
  readonly refresh?: boolean;
  /** Forget the positions, batches, expiry and gone files of `jobs`, and load them as their sources are now. */
  readonly reload?: boolean;
  /** Force the information dates of this run day. */
  readonly rerun?: string;
  /** Only the information dates of the run days from `dateFrom` to `dateTo`. */
  readonly dateFrom?: string;
  readonly dateTo?: string;
  /** What a range of run days does with dates that are built. Default: `check_updates`. */
  readonly runMode?: (typeof RUN_MODES)[number];
  /** Work through a range newest first. A job that reads itself still goes oldest first. */
  readonly inverseOrder?: boolean;
  /** Only the current date. */
  readonly checkNewOnly?: boolean;
  /** Only earlier dates that are not built. */
  readonly checkLateOnly?: boolean;
  /** Commit, but leave what was built from the old rows as it is. */
  readonly undercover?: boolean;
  /** How many tasks run at once. Default: two more than there are cores, and at most 8. */
  readonly parallelTasks?: number;
}

const day = z.string().refine(isDay);
const DAY = 'a date such as 2025-03-01';
const flag = [z.boolean(), 'true or false'] as const;

const RULES: Record<keyof RunOptions, readonly [z.ZodType, string]> = {
  date: [day, DAY],
  jobs: [z.array(z.string().min(1)).min(1), 'a list of tables and sinks'],
  infoDate: [
    z.string().refine((text) => text.split('..').length <= 2 && text.split('..').every(isDay)),
    `${DAY}, or a range such as 2025-03-01..2025-03-31`,
  ],
  force: flag,
  refresh: flag,
  reload: flag,
  rerun: [day, DAY],
  dateFrom: [day, DAY],
  dateTo: [day, DAY],
  runMode: [z.enum(RUN_MODES), `one of ${RUN_MODES.join(', ')}`],
  inverseOrder: flag,
  checkNewOnly: flag,
  checkLateOnly: flag,
  undercover: flag,
  parallelTasks: [z.int().min(1).max(256), 'a number from 1 to 256'],
};

export const OPTION_NAMES = Object.keys(RULES);

function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Checks the options of a run, and that they go together. Those that are not set are left out. */
export function checkOptions(given: object): RunOptions {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    if (!Object.hasOwn(RULES, key))
      throw usageError(`"${key}" is not an option of a run.`, suggest(key, Object.keys(RULES)));
    const [schema, expected] = RULES[key as keyof RunOptions];
    if (!schema.safeParse(value).success)
      throw usageError(`${flagOf(key)} cannot be ${JSON.stringify(value)}.`, `Give ${expected}.`);
  }
  const options: RunOptions = Object.fromEntries(entries);
  const ranged = options.dateFrom !== undefined && options.dateTo !== undefined;
  const clash = (keys: (keyof RunOptions)[]): void => {
    const [a, b] = keys.filter((key) => options[key]);
    if (a && b)
      throw usageError(`${flagOf(a)} and ${flagOf(b)} cannot be used together.`, 'Choose the dates in one way.');
  };
  for (const only of ['checkNewOnly', 'checkLateOnly'] as const)
    clash(['infoDate', 'rerun', ...(ranged ? ['dateFrom' as const] : []), only]);
  if (!ranged) for (const other of ['date', 'rerun'] as const) clash([other, 'dateFrom', 'dateTo']);
  if (options.reload && !options.jobs)
    throw usageError(
      '--reload gives up rows whose files have gone, so it needs --jobs.',
      'Name the tables to load afresh.',
    );
  if (options.runMode && !ranged)
    throw usageError('--run-mode needs --date-from and --date-to.', 'To rebuild other dates, use --force.');
  if (options.inverseOrder && !ranged && !options.infoDate)
    throw usageError('--inverse-order needs a range of dates.', 'Give --date-from and --date-to, or --info-date.');
  return options;
}

function modeOf({ rerun, dateFrom, dateTo, runMode, checkNewOnly, checkLateOnly }: RunOptions, today: Day): Mode {
  if (rerun) return { kind: 'rerun', runDay: rerun as Day };
  if (dateFrom && dateTo)
    return { kind: 'historical', from: dateFrom as Day, to: dateTo as Day, runMode: runMode ?? 'check_updates' };
  return { kind: 'normal', today, newOnly: checkNewOnly, lateOnly: checkLateOnly };
}

/** What a run's options ask of one job, in the job's own time zone. */
export function requestFor({ timezone }: Job, options: RunOptions, now: Date): Request {
  // One end of a range, given alone, is Pramen's other way to say --date.
  const loneEnd = options.dateFrom && options.dateTo ? undefined : (options.dateFrom ?? options.dateTo);
  const today = (options.date ?? loneEnd ?? dayAt(now, timezone)) as Day;
  const [from, to = from] = options.infoDate?.split('..') ?? [];
  return {
    today,
    realToday: dayAt(now, timezone),
    mode: modeOf(options, today),
    infoDates: from === undefined ? undefined : ({ from, to } as DayRange),
    force: options.force ?? false,
    refresh: options.refresh ?? false,
    reload: options.reload,
    named: options.jobs !== undefined,
  };
}

/** A new id for a run. Ids sort by time, for people. No decision depends on that. */
export function newRunId(now: Date, suffix = randomId(3)): string {
  return `${now.toISOString().replace(/[-:.]/g, '')}-${suffix}`;
}
