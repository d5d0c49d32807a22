import type { Cli } from '../cli.js';
import { partitionTitle } from '../output.js';

/** Adds `rollback`, which makes an earlier version current. */
export function addRollbackCommand(cli: Cli): void {
  cli
    .command('rollback <table> [date]', 'make an earlier version current', 'rollback orders 2025-03-02')
    .option('--to <version>', 'an id or number from history (default: the last one with other rows)')
    .action((job: string, date: string | undefined, { to }: { to?: string }) =>
      cli.withProject(async (project) => {
        const result = await project.rollback(job, date, { to });
        await cli.print(result, () => [
          `${partitionTitle({ job, date })} is now at version ${result.to}. What reads it follows on the next run.`,
        ]);
      }),
    );
}
