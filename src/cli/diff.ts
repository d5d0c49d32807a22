/** `diff` on the terminal. */
import { diff, type Diff, type DiffOptions } from '../commands/diff.js';
import { count, printable } from '../common/words.js';
import type { Row } from '../engines/duckdb/values.js';
import { describeSchemaChange } from '../plan/schema.js';
import type { OpenProject } from '../project/project.js';
import { findJob } from '../run/select-jobs.js';
import type { Shown } from './commands.js';
import { paint, print, table, toJson, type Cell } from './output.js';

function rowLines({ columns, rows }: Diff): string[] {
  const line = (sign: '-' | '+', row: Row, changed: readonly string[]): Cell[] => {
    const colour = sign === '-' ? 'red' : 'green';
    const cells = columns.map((name): Cell => {
      const value = row[name] ?? null;
      const text = value === null ? 'NULL' : typeof value === 'object' ? toJson(value) : String(value);
      return [changed.length === 0 || changed.includes(name) ? colour : 'dim', text.replace(/[\n\t]/g, ' ')];
    });
    return [[colour, sign], ...cells];
  };
  return table([
    ['', ...columns.map((name): Cell => ['bold', name])],
    ...rows.flatMap(({ before, after, columns: changed }) => [
      ...(before ? [line('-', before, changed)] : []),
      ...(after ? [line('+', after, changed)] : []),
    ]),
  ]);
}

export async function showDiff(
  { workspace, pipelines }: OpenProject,
  name: string,
  date: string | undefined,
  options: DiffOptions,
  { json }: Shown,
): Promise<void> {
  const found = await diff(workspace, findJob(pipelines, name), date, options);
  const { from, to, removed, added, same } = found;
  await print(json, found, () => [
    `${paint('bold', date === undefined ? name : `${name} ${date}`)}, from version ${from} to ${to}`,
    ...found.schemaChanges.map((change) => printable(`The ${describeSchemaChange(change)}.`)),
    ...(found.rows.length > 0 ? ['', ...rowLines(found), ''] : []),
    `${count(removed, 'row')} removed, ${added} added, ${same} the same.`,
    ...(found.truncated ? [paint('dim', `Only the first ${options.limit} of each are listed. See --limit.`)] : []),
  ]);
}
