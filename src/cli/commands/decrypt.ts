import type { Cli } from '../cli.js';
import { printQuery } from './query.js';

/** Adds `decrypt`, which shows encrypted values to someone who has the key. */
export function addDecryptCommand(cli: Cli): void {
  cli
    .command(
      'decrypt <value-or-sql>',
      'show an encrypted value, or a query with its values decrypted',
      'decrypt "select email from customers"',
    )
    .action((given: string) =>
      cli.withProject(async (project) => {
        const { decrypting } = await import('../../commands/decrypt.js');
        await printQuery((await decrypting(project)) as typeof project, given, cli.flags());
      }),
    );
}
