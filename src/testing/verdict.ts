/** Compares what a test built with what it expects. */
import { readRows } from '../commands/read-rows.js';
import { identifier } from '../common/sql.js';
import type { Row } from '../engines/duckdb/values.js';
import type { Table } from '../model/pipeline.js';
import { describePartitions } from '../plan/describe.js';
import type { TaskReport } from '../plan/report.js';
import { dateOf, type PartitionKey } from '../plan/state.js';
import type { OpenProject } from '../project/project.js';
import { compareRows } from './compare.js';
import type { Expectation, Scenario } from './scenario.js';
import { at } from './values.js';

/** Returns the current rows of a table, in the order of their dates. */
export async function rowsOf(project: OpenProject, table: Table): Promise<Row[]> {
  const partitions = await project.workspace.ledger.partitions(table.id);
  if (![...partitions.values()].some(({ version }) => version && version.rows > 0)) return [];
  const order = table.dateColumn ? ` order by ${identifier(table.dateColumn.name)}` : '';
  return project.query(`from ${identifier(table.pipeline)}.${identifier(table.name)}${order}`);
}

function failureLines({ failures }: Scenario, tasks: readonly TaskReport[]): string[] {
  const failed = tasks.flatMap(({ pipeline, job, date, error }) =>
    error ? [{ id: `${pipeline}.${job}`, title: date === null ? job : `${job} ${date}`, ...error }] : [],
  );
  const foreseen = failed.filter(({ id, code, message }) => {
    const wanted = failures.get(id);
    return wanted !== undefined && (code === wanted || message.includes(wanted));
  });
  return [
    ...failed
      .filter((failure) => !foreseen.includes(failure))
      .flatMap(({ title, code, message, hint }) => [`${title} failed (${code}):`, `  ${message}`, `  ${hint}`]),
    ...[...failures]
      .filter(([id]) => !foreseen.some((failure) => failure.id === id))
      .map(([id, wanted]) => `${id} was expected to fail with "${wanted}", and did not.`),
  ];
}

async function partitionDifferences(
  { workspace }: OpenProject,
  { name, table, suffix, rows }: Expectation,
  key: PartitionKey,
  tasks: readonly TaskReport[],
): Promise<string[]> {
  const title = describePartitions(name, [key]);
  const { version, skipped, failure } = await workspace.ledger.partition(table.id, key);
  if (!version && !skipped && !(failure && suffix)) {
    const task = tasks.find(({ job, date }) => job === table.name && date === (dateOf(key) ?? null));
    return [`${title} was not built: ${task?.error?.message ?? task?.detail ?? 'that is no date of its schedule'}.`];
  }
  const setAside = suffix === '__rejected' ? 'rejected' : 'quarantine';
  const actual = await readRows(workspace, table, key, {
    of: suffix === '' ? 'rows' : setAside,
  });
  const lines = await at(`expect.${name}`, () =>
    workspace.engine.withSession({ timezone: table.timezone }, (session) =>
      compareRows(session, rows.get(key) ?? [], actual),
    ),
  );
  return lines.length > 0 ? [`${title} is not as expected:`, ...lines.map((line) => `  ${line}`)] : [];
}

/**
 * Returns a line for each difference. A failure that was not expected is reported alone, since every other difference
 * may follow from it.
 */
export async function judge(project: OpenProject, scenario: Scenario, tasks: readonly TaskReport[]): Promise<string[]> {
  const lines = failureLines(scenario, tasks);
  for (const expectation of lines.length > 0 ? [] : scenario.expectations) {
    for (const key of expectation.rows.keys())
      lines.push(...(await partitionDifferences(project, expectation, key, tasks)));
  }
  return lines;
}
