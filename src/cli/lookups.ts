/** The small commands, which ask one thing of a project and print the answer. A run loads none of them. */
import { dayAt, isDay, type Day } from '../calendar/day.js';
import { evaluate } from '../calendar/expression.js';
import { renderTemplate } from '../calendar/template.js';
import { usageError } from '../common/errors.js';
import { count } from '../common/words.js';
import type { OpenProject } from '../project/project.js';
import type { Shown } from './commands.js';
import { print } from './output.js';
import { historyLines, statusLines, whyLines } from './views.js';

export async function status(project: OpenProject, date: string | undefined, { json }: Shown): Promise<void> {
  const jobs = await project.status({ date });
  await print(json, jobs, () => statusLines(jobs));
}

export async function why(
  project: OpenProject,
  table: string,
  date: string | undefined,
  { json }: Shown,
): Promise<void> {
  const explanation = await project.why(table, date);
  await print(json, explanation, () => whyLines(explanation));
}

export async function history(
  project: OpenProject,
  table: string,
  date: string | undefined,
  { json }: Shown,
): Promise<void> {
  const versions = await project.history(table, date);
  await print(json, versions, () => historyLines(versions));
}

export async function rollback(
  project: OpenProject,
  table: string,
  date: string | undefined,
  to: string | undefined,
  { json }: Shown,
): Promise<void> {
  const result = await project.rollback(table, date, { to });
  const name = date === undefined ? table : `${table} ${date}`;
  await print(json, result, () => [`${name} is now at version ${result.to}. What reads it follows on the next run.`]);
}

export async function skip(project: OpenProject, table: string, date: string, { json }: Shown): Promise<void> {
  await project.skip(table, date);
  await print(json, { job: table, date, outcome: 'skipped' }, () => [
    `${table} ${date} counts as empty until data arrives for it.`,
  ]);
}

export function validate({ pipelines }: Pick<OpenProject, 'pipelines'>, { json }: Shown): Promise<void> {
  const found = pipelines.map(({ name, jobs }) => {
    const named = (kind: string): string[] => jobs.filter((job) => job.kind === kind).map((job) => job.name);
    return { name, tables: named('table'), sinks: named('sink') };
  });
  return print(json, { valid: true, pipelines: found }, () =>
    found.map(
      ({ name, tables, sinks }) =>
        `${name} is valid: ${count(tables.length, 'table')}, ${count(sinks.length, 'sink')}.`,
    ),
  );
}

/** `@runDate`, `@date` and `@infoDate` are today unless any variable is given. */
export function date(
  text: string,
  vars: Readonly<Record<string, string>>,
  template: boolean,
  timezone: string,
  { json }: Shown,
): Promise<void> {
  const given = Object.entries(vars).map(([name, value]): [string, Day | number] => {
    if (!isDay(value) && !/^-?\d{1,9}$/.test(value))
      throw usageError(`--var ${name} cannot be "${value}".`, 'Give a date as yyyy-MM-dd, or a whole number.');
    return [name.replace(/^@/, ''), isDay(value) ? value : Number(value)];
  });
  const today = dayAt(new Date(), timezone);
  const variables = given.length > 0 ? Object.fromEntries(given) : { runDate: today, date: today, infoDate: today };
  const value = template ? renderTemplate(text, variables) : evaluate(text, variables).value;
  return print(json, value, () => [String(value)]);
}
