import { createInterface } from 'node:readline/promises';
import type { DropReport } from '../../commands/drop.js';
import { count, groupBy } from '../../common/words.js';
import { foldDates, namer } from '../../report/summary.js';
import type { Cli } from '../cli.js';
import { EXIT } from '../exit-codes.js';
import { table, type Cell } from '../output.js';

function dropLines({ partitions, notes }: DropReport): string[] {
  const name = namer(partitions);
  const rows = groupBy(partitions, name).map((group): Cell[] => {
    const sum = (of: 'rows' | 'versions'): number => group.reduce((all, partition) => all + partition[of], 0);
    return [['bold', name(group[0])], foldDates(group), count(sum('rows'), 'row'), count(sum('versions'), 'version')];
  });
  return [...table(rows), ...notes];
}

async function isConfirmed(): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await terminal.question('This cannot be undone. Remove it? [y/N] ').finally(() => terminal.close());
  return /^y(es)?$/i.test(answer.trim());
}

/** Adds `drop`, which shows what will go, and removes it once that is confirmed. */
export function addDropCommand(cli: Cli): void {
  cli
    .command(
      'drop <table> [dates]',
      'remove a table, or some of its dates, for good',
      'drop orders 2025-03-01..2025-03-07',
    )
    .option('--yes', 'do not ask')
    .action((name: string, dates: string | undefined, { yes }: { yes?: boolean }) =>
      cli.withProject(async (project) => {
        const report = await project.drop(name, { dates, yes });
        if (report.partitions.length === 0) return cli.print(report, () => ['There is nothing to remove.']);
        if (yes) return cli.print(report, () => [...dropLines(report), 'Removed.']);
        const canAsk = process.stdin.isTTY && !cli.flags().json;
        await cli.print(report, () => [
          ...dropLines(report),
          ...(canAsk ? [] : ['Nothing was removed. To remove it, add --yes.']),
        ]);
        if (!canAsk || !(await isConfirmed())) return cli.exit(EXIT.usage);
        await project.drop(name, { dates, yes: true });
        return cli.print(null, () => ['Removed.']);
      }),
    );
}
