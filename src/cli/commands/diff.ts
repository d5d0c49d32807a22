import type { Diff, DiffOptions } from '../../commands/diff.js';
import { count, printable } from '../../common/words.js';
import type { Row } from '../../engines/duckdb/values.js';
import { describeSchemaChange } from '../../plan/schema.js';
import { findJob } from '../../run/select-jobs.js';
import type { Cli } from '../cli.js';
import { paint, partitionTitle, table, type Cell } from '../output.js';
import { valueText } from '../rows.js';

function changedRowLines({ columns, rows }: Diff): string[] {
  const line = (sign: '-' | '+', row: Row, changed: readonly string[]): Cell[] => {
    const colour = sign === '-' ? 'red' : 'green';
    const cells = columns.map((name): Cell => {
      const text = valueText(row[name]);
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

function diffLines(title: string, found: Diff, { limit }: DiffOptions): string[] {
  const { from, to, removed, added, same } = found;
  return [
    `${paint('bold', title)}, from version ${from} to ${to}`,
    ...found.schemaChanges.map((change) => printable(`The ${describeSchemaChange(change)}.`)),
    ...(found.rows.length > 0 ? ['', ...changedRowLines(found), ''] : []),
    `${count(removed, 'row')} removed, ${added} added, ${same} the same.`,
    ...(found.truncated ? [paint('dim', `Only the first ${limit} of each are listed. See --limit.`)] : []),
  ];
}

/** Adds `diff`, which compares two versions of a partition. */
export function addDiffCommand(cli: Cli): void {
  cli
    .command(
      'diff <table> [date]',
      'compare two versions of a partition, row by row',
      'diff orders 2025-03-02 --from 1',
    )
    .option('--from <version>', 'an id or number from history (default: the last one with other rows)')
    .option('--to <version>', 'the version to compare it with (default: the current one)')
    .option('--limit <n>', 'how many rows of each version to list', Number, 20)
    .action((job: string, date: string | undefined, options: DiffOptions) =>
      cli.withProject(async ({ workspace, pipelines }) => {
        const { diff } = await import('../../commands/diff.js');
        const found = await diff(workspace, findJob(pipelines, job), date, options);
        await cli.print(found, () => diffLines(partitionTitle({ job, date }), found, options));
      }),
    );
}
