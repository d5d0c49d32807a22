import type { Verification } from '../../commands/verify.js';
import { count, groupBy } from '../../common/words.js';
import { displayPath } from '../../definition/problems.js';
import { foldDates, namer } from '../../report/summary.js';
import type { Cli } from '../cli.js';
import { EXIT } from '../exit-codes.js';
import { table, type Cell } from '../output.js';

function isFault({ kind }: { kind: string }): boolean {
  return kind === 'missing' || kind === 'damaged';
}

function verificationLines({ sound, files, findings, notes }: Verification): string[] {
  const name = namer(findings);
  const rows = groupBy(findings, (one) => name(one) + one.kind + (isFault(one) ? one.detail : '')).map(
    (group): Cell[] => {
      const [first] = group;
      return [['bold', name(first)], first.kind, foldDates(group), isFault(first) ? displayPath(first.detail) : ''];
    },
  );
  const lines = [...table(rows), ...notes, `${count(files, 'file')} read. ${sound ? 'All is well.' : ''}`.trim()];
  if (findings.some(isFault))
    lines.push(
      'Rebuild those dates with "headrace run --force", once any file that has left the source is put back, or roll them back.',
      'If the ledger is an older backup, add --restore.',
    );
  if (findings.some(({ kind }) => kind === 'unrecorded'))
    lines.push('The ledger lacks partitions that the lake has. Restore a backup, or add --restore.');
  return lines;
}

/** Adds `verify`, which compares the lake with its ledger. */
export function addVerifyCommand(cli: Cli): void {
  cli
    .command('verify', 'check that the files of every current version are whole', 'verify --restore')
    .option('--restore', 'make a lost ledger anew from the lake')
    .option('--jobs <names>', 'only these tables, separated by commas')
    .action(({ restore, jobs }: { restore?: boolean; jobs?: string }) =>
      cli.withProject(async (project) => {
        const result = await project.verify({ restore, jobs: jobs?.split(',') });
        await cli.print(result, () => verificationLines(result));
        cli.exit(result.sound ? EXIT.fine : EXIT.failed);
      }),
    );
}
