import type { AdoptionReport, AdoptOptions } from '../../commands/adopt.js';
import { count } from '../../common/words.js';
import type { Cli } from '../cli.js';
import { EXIT } from '../exit-codes.js';
import { paint } from '../output.js';

function adoptionLines({ table, dates, notes }: AdoptionReport): string[] {
  const having = (wanted: string): typeof dates => dates.filter(({ outcome }) => outcome === wanted);
  const [adopted, kept, failed] = [having('adopted'), having('kept'), having('failed')];
  const rows = count(
    adopted.reduce((sum, date) => sum + (date.rows ?? 0), 0),
    'row',
  );
  return [
    ...failed.flatMap(({ date, error }) => [
      paint('red', `${date ?? ''} ${error?.message}`.trim()),
      paint('dim', `  ${error?.hint}`),
    ]),
    `${table}: adopted ${count(adopted.length, 'date')} with ${rows}` +
      `${kept.length > 0 ? `, kept ${kept.length} that it had` : ''}${failed.length > 0 ? `, and ${failed.length} failed` : ''}.`,
    ...notes.map((note) => paint('yellow', note)),
  ];
}

/** Adds `adopt`, which takes over data that Pramen has built. */
export function addAdoptCommand(cli: Cli): void {
  cli
    .command(
      'adopt <table> <dir>',
      "take over a Pramen table's Parquet folders as built dates",
      'adopt orders /data/metastore/orders',
    )
    .option('--sent', 'record that its sinks have sent those dates')
    .action((table: string, dir: string, options: AdoptOptions) =>
      cli.withProject(async (project) => {
        const report = await (await import('../../commands/adopt.js')).adopt(project, table, dir, options);
        await cli.print(report, () => adoptionLines(report));
        if (report.dates.some(({ error }) => error)) cli.exit(EXIT.failed);
      }),
    );
}
