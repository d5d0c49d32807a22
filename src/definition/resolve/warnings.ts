/** Warns of windows that a definition allows, but that are unlikely to be meant. Each warning names its fix. */
import { Calendar, type Cadence } from '../../calendar/calendar.js';
import { addDays, beginOfMonth, dayOfWeek, daysBetween, endOfMonth, type Day } from '../../calendar/day.js';
import { evaluateDay } from '../../calendar/expression.js';
import { windowVariables } from '../../calendar/template.js';
import { HeadraceError } from '../../common/errors.js';
import { count } from '../../common/words.js';
import type { Input, Job, JobId, Table } from '../../model/pipeline.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import type { Warning } from '../../model/warning.js';
import type { SqlText } from '../code/job-code.js';
import { sqlTraps } from '../code/sql-traps.js';
import type { SqlParser } from '../code/sql-tree.js';
import { displayPath, type Problem, type Site } from '../problems.js';
import type { SinkDefinition } from '../schema/sinks.js';
import type { InputDefinition, TableDefinition } from '../schema/table.js';

/** A job of a definition that has no mistakes. */
export interface WrittenJob {
  readonly job: Job;
  readonly written: TableDefinition | SinkDefinition;
  readonly site: Site;
  readonly sql: readonly SqlText[];
}

type Finding = Problem & Pick<Warning, 'code'>;
type Tables = ReadonlyMap<JobId, Table>;

/** What the definition says of an input's window, and the place at which it says so or would. */
function writtenWindow({ job, written, site }: WrittenJob, input: Input): { keys: InputDefinition; site: Site } {
  // A sink has the window of its table among its own keys.
  if ('type' in written) return { keys: input === job.inputs[0] ? written : {}, site };
  const [name = ''] = input.names;
  const listed = Array.isArray(written.inputs) ? undefined : written.inputs?.[name];
  return { keys: listed ?? {}, site: site.at('inputs', name) };
}

/** The dates of a little over a year, which has months of every length. */
function sampleDates(cadence: Cadence): Day[] {
  return new Calendar(cadence).datesBetween(SAMPLE_DAY, addDays(SAMPLE_DAY, 400));
}

function gapsBetween(dates: readonly Day[]): number[] {
  return dates.slice(1).map((date, i) => daysBetween(dates[i] as Day, date));
}

/** The period that each date of a weekly or monthly job stands for, and the window that covers it. */
function periodOf(cadence: Cadence): { name: string; window: string } | undefined {
  const dates = sampleDates(cadence);
  const gaps = gapsBetween(dates);
  if (gaps.length === 0) return undefined;
  if (gaps.every((days) => days === 7)) {
    const beginsWeek = dates.every((date) => dayOfWeek(date) === 1);
    return { name: 'week', window: beginsWeek ? "to: '@infoDate + 6'" : "from: '@infoDate - 6'" };
  }
  if (!gaps.every((days) => days >= 28 && days <= 31)) return undefined;
  if (dates.every((date) => date === beginOfMonth(date))) return { name: 'month', window: 'to: endOfMonth(@infoDate)' };
  if (dates.every((date) => date === endOfMonth(date)))
    return { name: 'month', window: 'from: beginOfMonth(@infoDate)' };
  return { name: 'month', window: "from: 'minusMonths(@infoDate, 1) + 1'" };
}

function oneDayOfPeriod(subject: WrittenJob, input: Input, tables: Tables): Finding[] {
  const { job } = subject;
  const table = tables.get(input.table);
  const { keys, site } = writtenWindow(subject, input);
  const isChosen = keys.from ?? keys.to ?? keys.latest ?? keys.incremental;
  if (!table?.dated || isChosen || JSON.stringify(table.cadence) === JSON.stringify(job.cadence)) return [];
  const period = periodOf(job.cadence);
  if (!period || !gapsBetween(sampleDates(table.cadence)).includes(1)) return [];
  const problem = site.problem(
    `${job.name} has one date a ${period.name}, but reads only that one day of ${table.name}, which is daily.`,
    `To read the ${period.name}, set ${period.window}. If one day is meant, set from: '@infoDate'.`,
  );
  return [{ ...problem, code: 'ONE_DAY_OF_PERIOD' }];
}

/** How far back a task reaches into a stored table. Without a date, there is no limit. */
interface Reach {
  readonly table: Table;
  readonly oldest?: Day;
}

/** A transient table is computed for its reader, so the reader reaches through it. */
function reachOf(input: Input, date: Day | undefined, tables: Tables): Reach[] {
  const table = tables.get(input.table);
  if (!table?.dated || input.incremental) return [];
  const oldest = date && input.from ? evaluateDay(input.from, windowVariables(date)) : undefined;
  if (!table.transient) return [{ table, oldest }];
  return table.inputs.flatMap((inner) => reachOf(inner, oldest, tables));
}

function beyondRetention(subject: WrittenJob, input: Input, tables: Tables): Finding[] {
  const { job } = subject;
  if (reachOf(input, undefined, tables).every(({ table }) => table.retainDays === undefined)) return [];
  const calendar = new Calendar(job.cadence);
  const daysNeeded = new Map<Table, number>();
  const dates = sampleDates(job.cadence);
  // Of a daily job's dates, those at the turn of a month have the longest windows, and among them is every weekday.
  for (const date of dates.length > 365 ? dates.filter((day) => /-(01|30|31)$/.test(day)) : dates) {
    // A task runs once it is due and the last date of its window has come.
    const due = addDays(calendar.runDayFor(date), job.delayDays);
    const lastRead = input.to?.includes('@') ? evaluateDay(input.to, windowVariables(date)) : due;
    for (const { table, oldest } of reachOf(input, date, tables)) {
      const days = oldest ? daysBetween(oldest, lastRead > due ? lastRead : due) + 1 : Infinity;
      daysNeeded.set(table, Math.max(days, daysNeeded.get(table) ?? 0));
    }
  }
  const { site } = writtenWindow(subject, input);
  return [...daysNeeded].flatMap(([{ name, retainDays = Infinity }, needed]) => {
    const isUnbounded = !input.from?.includes('@') || needed === Infinity;
    if (retainDays === Infinity || (needed <= retainDays && !isUnbounded)) return [];
    const kept = `${name} keeps only ${count(retainDays, 'day')}`;
    const problem = isUnbounded
      ? site.problem(
          `${job.name} can need a date of any age, but ${kept}.`,
          `Remove retain from ${name}, or limit the window with from: '@infoDate - ${retainDays - 1}' or later.`,
        )
      : site.problem(
          `${job.name} needs the last ${needed} days when it runs, but ${kept}.`,
          `Set retain: ${needed}d or more on ${name}, or shorten the window.`,
        );
    return { ...problem, code: 'WINDOW_BEYOND_RETAIN' as const };
  });
}

async function findingsOf(subject: WrittenJob, tables: Tables, parse: SqlParser): Promise<Finding[]> {
  const { job, sql } = subject;
  const findings: Finding[] = [];
  for (const input of job.dated ? job.inputs : [])
    findings.push(...oneDayOfPeriod(subject, input, tables), ...beyondRetention(subject, input, tables));
  for (const text of sql) findings.push(...(await sqlTraps(text, job, tables, parse)));
  return findings;
}

/** Finds the traps in a job's windows and in its SQL. `tables` has every table of the project that it may read. */
export async function warningsOf(subject: WrittenJob, tables: Tables, parse: SqlParser): Promise<Warning[]> {
  const findings = await findingsOf(subject, tables, parse).catch((error: unknown) => {
    // A date expression may leave the calendar on a sample date and on no real one. That must not stop the job.
    if (error instanceof HeadraceError && error.code === 'BAD_DATE_EXPRESSION') return [];
    throw error;
  });
  return findings.map(({ code, file, ...rest }) => ({
    code,
    severity: 'warning',
    job: subject.job.id,
    file: displayPath(file),
    ...rest,
  }));
}
