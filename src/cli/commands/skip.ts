import type { Cli } from '../cli.js';

/** Adds `skip`, which declares a date empty so that its readers stop waiting. */
export function addSkipCommand(cli: Cli): void {
  cli
    .command('skip <table> <date>', 'declare a date empty on purpose', 'skip orders 2025-12-25')
    .action((job: string, date: string) =>
      cli.withProject(async (project) => {
        await project.skip(job, date);
        await cli.print({ job, date, outcome: 'skipped' }, () => [
          `${job} ${date} counts as empty until data arrives for it.`,
        ]);
      }),
    );
}
