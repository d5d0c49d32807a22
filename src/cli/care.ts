/** The commands that look after stored data. */
import * as commands from './commands.js';
import { addImportCommands } from './import.js';
import type { Registry } from './registry.js';
import type { CleanFlags } from './upkeep.js';

export function addCareCommands(registry: Registry): void {
  const { command, withProject, flags, exit } = registry;
  addImportCommands(registry);
  command(
    'put <table> <files...>',
    "deliver local files to a table's source",
    'put orders export.csv --info-date 2025-03-02',
  )
    .option('--info-date <day>', 'their date, if their names do not tell it')
    .option('--replace', 'overwrite files that are there')
    .action((name: string, files: string[], given: object) =>
      withProject(async (project) => (await import('./upkeep.js')).put(project, name, files, given, flags())),
    );
  command('clean', 'remove old versions, expired dates and what crashes left', 'clean --dry-run')
    .option('--dry-run', 'only say what would be removed')
    .option('--grace <days>', "keep versions that were current within this time (default: each table's keepVersions)")
    .option('--jobs <names>', 'only these tables, separated by commas')
    .action((given: CleanFlags) =>
      withProject(async (project) => (await import('./upkeep.js')).clean(project, given, flags())),
    );
  command('verify', 'check that the files of every current version are whole', 'verify --restore')
    .option('--restore', 'make a lost ledger anew from the lake')
    .option('--jobs <names>', 'only these tables, separated by commas')
    .action((given: object) =>
      withProject(async (project) => exit(await (await import('./upkeep.js')).verify(project, given, flags()))),
    );
  command(
    'decrypt <value-or-sql>',
    'show an encrypted value, or a query with its values decrypted',
    'decrypt "select email from customers"',
  ).action((given: string) =>
    withProject(async (project) => {
      const { decrypting } = await import('../commands/decrypt.js');
      await commands.query((await decrypting(project)) as typeof project, given, flags());
    }),
  );
}
