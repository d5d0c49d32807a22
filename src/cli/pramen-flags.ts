/** Pramen's flags that mean nothing here, each of which says what to do instead, and its older spellings of others. */
import { Option, type Command } from 'commander';
import { usageError } from '../common/errors.js';

const NO_LOCKS = 'Leave it out. Runs take no locks and may overlap: one that loses a race plans that date again.';

const ATTEMPTS = 'Set "retries" in the definition, or run again: a run picks up only what is left.';

const INSTEAD = {
  files: 'Keep the files beside the definition, which names them by relative paths, or copy them there first.',
  'use-lock': NO_LOCKS,
  'skip-locked': NO_LOCKS,
  attempt: ATTEMPTS,
  'max-attempts': ATTEMPTS,
  'override-log-level': 'Use --verbose for more, or --json to keep logs off standard output.',
  'log-effective-config': 'Check the definition with "headrace validate", and see its effect with "headrace plan".',
  'force-recreate-hive-tables': 'Leave it out. Each deployed run brings the Glue tables in line with the ledger.',
};

/** Declares the flags as hidden options, and refuses the command if one is given. */
export function withRefusedFlags(command: Command): Command {
  const refused = Object.entries(INSTEAD).map(([flag, hint]) => ({
    flag,
    hint,
    option: new Option(`--${flag} [value]`).hideHelp(),
  }));
  for (const { option } of refused) command.addOption(option);
  return command.hook('preAction', () => {
    const given = refused.find(({ option }) => command.getOptionValue(option.attributeName()) !== undefined);
    if (given) throw usageError(`Pramen's --${given.flag} has no counterpart in Headrace.`, given.hint);
  });
}

const ONCE_VALUED = /^(--dry-run|--undercover)[= ](true|false)$/i;

/** Older versions of Pramen take `--dry-run true` and `--undercover false`. This respells them as plain flags. */
export function withoutFlagValues(args: readonly string[]): string[] {
  if (!args.includes('run') && !args.includes('plan')) return [...args];
  const respelled: string[] = [];
  for (let i = 0; i < args.length; i++) {
    const arg = args[i] as string;
    const apart = ONCE_VALUED.exec(`${arg} ${args[i + 1]}`);
    const [, flag = arg, value = 'true'] = apart ?? ONCE_VALUED.exec(arg) ?? [];
    if (value.toLowerCase() === 'true') respelled.push(flag);
    if (apart) i++;
  }
  return respelled;
}
