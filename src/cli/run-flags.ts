/** The flags of `run` and `plan`. */
import type { Command } from 'commander';
import type { RunOptions } from '../run/options.js';
import { withRefusedFlags } from './pramen-flags.js';

export interface RunFlags extends RunOptions {
  readonly ops?: readonly string[];
  readonly workflows?: readonly string[];
  readonly dryRun?: boolean;
  readonly watch?: boolean;
}

function addNames(list: string, earlier: string[] = []): string[] {
  return [...earlier, ...list.split(',').map((name) => name.trim())];
}

/** Declares the flags that `run` and `plan` share. */
export function withRunFlags(command: Command): Command {
  const parseFlag = (text: string): boolean | string => ({ true: true, false: false })[text] ?? text;
  return withRefusedFlags(command)
    .option('--date <day>', 'take this day as today')
    .option(
      '--jobs <names>',
      'only these tables, sinks and tags, separated by commas; +name or *name adds all upstream, and name+ or name* all downstream',
      addNames,
    )
    .option('--info-date <day[..day]>', 'only these information dates')
    .option('--force', 'rebuild what is selected although it is up to date')
    .option(
      '--reload',
      'load the selected jobs afresh: forget positions, batches and expiry, and take the source as it is',
    )
    .option('--refresh', 'also rebuild outdated partitions older than the tracked days')
    .option('--undercover', 'commit, but leave what was built from the old rows as it is')
    .option('--parallel-tasks <n>', 'how many tasks run at once', Number)
    .optionsGroup("Pramen's flags:")
    .option('--rerun <run-day>', 'force the information dates of this run day')
    .option('--date-from <run-day>', 'the first of a range of run days')
    .option('--date-to <run-day>', 'the last of a range of run days')
    .option('--run-mode <mode>', 'for a range: fill_gaps, check_updates (default) or force')
    .option('--inverse-order [true|false]', 'work through a range newest first', parseFlag)
    .option('--check-new-only', 'only the current date')
    .option('--check-late-only', 'only earlier dates that are not built')
    .option('--ops <names>', 'the same as --jobs', addNames)
    .option('--workflows <paths>', 'several definitions, one after the other', addNames)
    .option('--dry-run', 'the same as the plan command');
}
