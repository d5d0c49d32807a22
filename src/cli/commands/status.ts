import type { JobStatus } from '../../commands/status.js';
import { count, groupBy } from '../../common/words.js';
import { foldDates, namer } from '../../report/summary.js';
import type { Cli } from '../cli.js';
import { stateCell, table, type Cell } from '../output.js';

function statusLines(jobs: readonly JobStatus[]): string[] {
  const name = namer(jobs);
  const rows = jobs.flatMap((job) => {
    const states = groupBy(job.partitions, ({ state }) => state).map((group): Cell[] => {
      const rows = group.reduce((sum, partition) => sum + (partition.rows ?? 0), 0);
      const { state, detail, date } = group[0];
      const alike = group.every((partition) => partition.detail === detail);
      const remark = state === 'pending' && !alike ? '' : `${alike ? '' : `${date}: `}${detail.split('\n', 1)[0]}`;
      return [
        stateCell(state),
        foldDates(group),
        group.some(({ version }) => version) ? count(rows, 'row') : '',
        ['dim', remark],
      ];
    });
    if (job.error) states.push([stateCell('failed'), '', '', job.error.message]);
    if (states.length === 0) states.push([stateCell('missing'), '', '', ['dim', 'no data yet']]);
    return states.map((cells, i): Cell[] => [['bold', i === 0 ? name(job) : ''], ...cells]);
  });
  return [...table(rows), ...jobs.flatMap(({ left }) => left ?? [])];
}

/** Adds `status`, which shows the state of every table by date. */
export function addStatusCommand(cli: Cli): void {
  cli
    .command('status', 'show every table, date by date', 'status')
    .option('--date <day>', 'take this day as today')
    .action(({ date }: { date?: string }) =>
      cli.withProject(async (project) => {
        const jobs = await project.status({ date });
        await cli.print(jobs, () => statusLines(jobs));
      }),
    );
}
