import type { PutOptions } from '../../commands/put.js';
import { displayPath } from '../../definition/problems.js';
import { findJob } from '../../run/select-jobs.js';
import type { Cli } from '../cli.js';

/** Adds `put`, which copies local files to where a table reads them. */
export function addPutCommand(cli: Cli): void {
  cli
    .command(
      'put <table> <files...>',
      "deliver local files to a table's source",
      'put orders export.csv --info-date 2025-03-02',
    )
    .option('--info-date <day>', 'their date, if their names do not tell it')
    .option('--replace', 'overwrite files that are there')
    .action((name: string, files: string[], options: PutOptions) =>
      cli.withProject(async ({ workspace, pipelines }) => {
        const { put } = await import('../../commands/put.js');
        const places = await put(workspace, findJob(pipelines, name), files, options);
        await cli.print(places, () => places.map(displayPath));
      }),
    );
}
