import { toJson } from '../../common/json.js';
import { count } from '../../common/words.js';
import type { OpenProject } from '../../project/project.js';
import type { Cli } from '../cli.js';
import { write, type OutputFlags } from '../output.js';
import { rowLines } from '../rows.js';

/** Prints each batch of rows as it arrives, so that a result of any size fits in memory. */
export async function printQuery(project: OpenProject, sql: string, { json }: OutputFlags): Promise<void> {
  let total = 0;
  const names = await project.stream(sql, async (rows) => {
    if (json) await write(rows.map((row, i) => `${total + i === 0 ? '[' : ','}\n  ${toJson(row)}`).join(''));
    else await write(`${rowLines(Object.keys(rows[0] ?? {}), rows, total === 0).join('\n')}\n`);
    total += rows.length;
  });
  if (json) await write(total === 0 ? '[]\n' : '\n]\n');
  else await write(`${total === 0 ? `${rowLines(names, [], true).join('')}\n` : ''}(${count(total, 'row')})\n`);
}

/** Adds `query`, which streams the result of SQL over the current data. */
export function addQueryCommand(cli: Cli): void {
  cli
    .command('query <sql>', 'query the current data', 'query "select count(*) from orders"')
    .action((sql: string) => cli.withProject((project) => printQuery(project, sql, cli.flags())));
}
