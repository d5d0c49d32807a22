import { count, groupBy } from '../../common/words.js';
import { foldDates, namer } from '../../report/summary.js';
import type { Removal } from '../../run/clean-table.js';
import type { Cli } from '../cli.js';
import { table, type Cell } from '../output.js';

interface CleanFlags {
  readonly dryRun?: boolean;
  readonly grace?: string;
  readonly jobs?: string;
}

function removalLines(removals: readonly Removal[], dryRun = false): string[] {
  const name = namer(removals);
  const rows = groupBy(removals, (removal) => name(removal) + removal.reason).map((group): Cell[] => [
    ['bold', name(group[0])],
    group[0].reason,
    foldDates(groupBy(group, ({ date }) => date ?? '').map(([first]) => first)),
    count(group.length, 'folder'),
  ]);
  return [...table(rows), `${count(removals.length, 'folder')} ${dryRun ? 'would be removed' : 'removed'}.`];
}

/** Adds `clean`, which applies retention and removes orphaned folders. */
export function addCleanCommand(cli: Cli): void {
  cli
    .command('clean', 'remove old versions, expired dates and what crashes left', 'clean --dry-run')
    .option('--dry-run', 'only say what would be removed')
    .option('--grace <days>', "keep versions that were current within this time (default: each table's keepVersions)")
    .option('--jobs <names>', 'only these tables, separated by commas')
    .action(({ dryRun, grace, jobs }: CleanFlags) =>
      cli.withProject(async (project) => {
        const notes: string[] = [];
        const removals = await project.clean({ dryRun, grace, jobs: jobs?.split(',') }, (note) => notes.push(note));
        await cli.print(removals, () => [...notes, ...removalLines(removals, dryRun)]);
      }),
    );
}
