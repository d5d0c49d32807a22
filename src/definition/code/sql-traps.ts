/** Warns of SQL that runs, but is unlikely to give what its author means. */
import { Calendar } from '../../calendar/calendar.js';
import { daysBetween, isDay, type Day } from '../../calendar/day.js';
import { evaluateDay } from '../../calendar/expression.js';
import { taskVariables, windowVariables } from '../../calendar/template.js';
import { sameName } from '../../model/column-type.js';
import type { Input, Job, JobId, Table } from '../../model/pipeline.js';
import { renderSql, SAMPLE_DAY } from '../../model/sql-template.js';
import type { Warning } from '../../model/warning.js';
import type { Problem } from '../problems.js';
import type { SqlText } from './job-code.js';
import { DatedQuery, type DateCondition, type InputWindow } from './sql-dates.js';
import { parseSql, type SqlParser } from './sql-tree.js';
import { volatileUses } from './sql-volatility.js';

type Finding = Problem & Pick<Warning, 'code'>;
type Tables = ReadonlyMap<JobId, Table>;

interface Window extends InputWindow {
  readonly input: Input;
}

/** A query as the task of one date would run it. */
interface Sample {
  readonly date: Day;
  readonly query: DatedQuery<Window>;
}

/** One condition of a query, as it stands on one date. */
type SampledCondition = DateCondition<Window> & { readonly infoDate: Day };

/** These differ in weekday and in the lengths of their months, and lie after any fixed date that a definition has. */
const SAMPLE_DAYS = ['2124-03-31', '2124-08-14', '2125-03-04'] as Day[];

/** Whether the value of some SQL becomes part of a table, or decides which rows are stored or sent. */
function decidesRows({ role, template }: SqlText, job: Job): boolean {
  // A sink may well stamp what it sends with the time, and a rule that only judges may look at the clock.
  if (job.kind === 'sink') return role === 'filter';
  if (role !== 'expect') return true;
  const rules = [job, ...(job.outputs ?? [])].flatMap(({ contract }) => contract?.rules ?? []);
  const rule = rules.find(({ test }) => 'sql' in test && test.sql === template);
  return rule?.action === 'drop' || rule?.action === 'quarantine';
}

function notRepeatable(text: SqlText, job: Job): Finding[] {
  if (!decidesRows(text, job)) return [];
  const hints = {
    clock: job.dated
      ? 'Write @infoDate for the date that is built.'
      : 'Take the date from an input, such as its greatest info_date, or make the table dated and write @infoDate.',
    chance: 'Derive the value from the row, as in hash(id) or md5(id::varchar).',
  };
  return volatileUses(text.tree).map(({ name, dependsOn, line }) => {
    const message = `${name} depends on ${dependsOn === 'clock' ? 'the clock' : 'chance'}, so a rebuild gives other rows.`;
    return { ...text.problem({ message, hint: hints[dependsOn], line }), code: 'NOT_REPEATABLE' };
  });
}

function windowsOn(date: Day, job: Job, tables: Tables): Window[] {
  return job.inputs.flatMap((input) => {
    const column = tables.get(input.table)?.dateColumn;
    // An incremental input shows one date at a time, and a fixed end says nothing about the sample days.
    if (!column || input.incremental || !input.to?.includes('@')) return [];
    const end = (expression?: string): Day | undefined =>
      expression === undefined ? undefined : evaluateDay(expression, windowVariables(date));
    return { input, names: input.names, dateColumn: column.name, from: end(input.from), to: end(input.to) };
  });
}

/** Finds a date expression that gives the condition's date on every sample date. */
function expressionFor(samples: readonly SampledCondition[]): string | undefined {
  const [{ infoDate, date = infoDate }] = samples as [SampledCondition];
  const days = daysBetween(infoDate, date);
  const months = Math.round(Math.abs(days) / 30.4);
  const shift = days < 0 ? 'minusMonths' : 'plusMonths';
  const nearMonths = [months, months - 1, months + 1].flatMap((n) => (n > 0 ? `${shift}(@infoDate, ${n})` : []));
  const candidates = [
    date,
    days === 0 ? '@infoDate' : `@infoDate ${days < 0 ? '-' : '+'} ${Math.abs(days)}`,
    'lastMonday(@infoDate)',
    ...['@infoDate', ...nearMonths].flatMap((day) => [day, `${day} + 1`, `beginOfMonth(${day})`, `endOfMonth(${day})`]),
  ];
  const fits = (expression: string): boolean =>
    samples.every((sample) => evaluateDay(expression, windowVariables(sample.infoDate)) === sample.date);
  return candidates.find(fits);
}

/** The end of the window beyond which a condition asks for a date, if it does. */
function endPassed({ window: { from, to }, date }: SampledCondition): 'from' | 'to' | undefined {
  if (date && from && date < from) return 'from';
  return date && to && date > to ? 'to' : undefined;
}

function describeWindow({ names, from, to }: Input): string {
  return `${names[0]} shows only ${from === to ? from : `${from ?? 'dates up'} to ${to}`}`;
}

/** Judges one condition by how it stands on all sample dates. */
function outsideWindow(
  samples: readonly SampledCondition[],
  isAlone: boolean,
  job: Job,
): Omit<Problem, 'file'> | undefined {
  const [{ window, operator, date, line }] = samples as [SampledCondition];
  const { input } = window;
  const where = `Under inputs.${input.names[0]}`;
  const asksForHistory = operator === '<=' && isAlone && date === window.to && window.from === window.to;
  if (asksForHistory) {
    const first = job.start !== undefined && isDay(job.start) ? job.start : '2000-01-01';
    const hint = `${where}, set from: '${first}'. Any first date will do, as the window begins no earlier than its table.`;
    return { message: `The query asks for earlier dates, but ${describeWindow(input)}.`, hint, line };
  }
  // A fixed date is no request unless the query asks for just that one. As a bound, it is a guard or a cut-over.
  const isFixed = samples.every((sample) => sample.date === date);
  const end = samples.map(endPassed).find((passed) => passed !== undefined);
  if (!end || (isFixed && !(operator === '=' && samples.every(({ filters }) => filters)))) return undefined;
  const expression = expressionFor(samples);
  const reachesFurther = operator === '=' || (operator === '>=') === (end === 'from');
  const hint =
    expression && reachesFurther
      ? `${where}, set ${end}: '${expression}'.`
      : `${where}, set ${end} so that the window holds the dates that are needed.`;
  return { message: `The query asks for ${expression ?? 'a date'}, but ${describeWindow(input)}.`, hint, line };
}

function datesOutsideWindows(text: SqlText, samples: readonly Sample[], job: Job): Finding[] {
  const conditions = samples.map(({ date, query }) => query.conditions().map((one) => ({ ...one, infoDate: date })));
  const [first = []] = conditions;
  return first.flatMap(({ window }, i) => {
    const isAlone = first.filter((other) => other.window === window).length === 1;
    const mistake = outsideWindow(
      conditions.flatMap((all) => all[i] ?? []),
      isAlone,
      job,
    );
    return mistake ? { ...text.problem(mistake), code: 'DATE_OUTSIDE_WINDOW' as const } : [];
  });
}

/** The name of the job's date column, if this query's column of that name would end up in it. */
function overwrittenColumn({ template }: SqlText, job: Job): string | undefined {
  if (job.kind !== 'table' || !job.dateColumn) return undefined;
  const { name } = job.dateColumn;
  const last = [...job.steps, ...job.after].at(-1);
  const { select, drop = [] } = job.shaping ?? {};
  const isLeftOut = drop.some((column) => sameName(column, name)) || select?.every((column) => !sameName(column, name));
  const isResult = last?.kind === 'sql' && last.sql === template;
  return isResult && !isLeftOut ? name : undefined;
}

function datesOverwritten(text: SqlText, samples: readonly Sample[], job: Job): Finding[] {
  const name = overwrittenColumn(text, job);
  if (name === undefined) return [];
  const found = samples.map(({ query }) => query.severalDatesUnder(name)).find((one) => one !== undefined);
  if (!found || found.window.input.latest) return [];
  const problem = text.problem({
    message: `The query returns several dates of ${found.window.names[0]} as ${name}, where the partition's own date replaces them all.`,
    hint: `To keep them, select ${name} as day, or under another name. Otherwise leave it out, as in * exclude (${name}).`,
    line: found.line,
  });
  return [{ ...problem, code: 'DATES_OVERWRITTEN' }];
}

/** Finds the traps in one query or expression of a job. */
export async function sqlTraps(text: SqlText, job: Job, tables: Tables, parse: SqlParser): Promise<Finding[]> {
  const findings = notRepeatable(text, job);
  if (!job.dated || text.role !== 'query' || !job.inputs.some(({ dated }) => dated)) return findings;
  const calendar = new Calendar(job.cadence);
  // Every command loads the definition, so a query is parsed again only if its dates can matter.
  const hasDates =
    text.template.some((part) => typeof part !== 'string') &&
    new DatedQuery(text.tree, windowsOn(SAMPLE_DAY, job, tables)).conditions().length > 0;
  const samples: Sample[] = [];
  for (const date of SAMPLE_DAYS.map((day) => calendar.dateUpTo(day))) {
    const tree = hasDates
      ? await parseSql(text.toDuckDb(renderSql(text.template, taskVariables(date))), parse)
      : text.tree;
    samples.push({ date, query: new DatedQuery(tree, windowsOn(date, job, tables)) });
  }
  return [...findings, ...datesOutsideWindows(text, samples, job), ...datesOverwritten(text, samples, job)];
}
