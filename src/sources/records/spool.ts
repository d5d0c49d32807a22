/** Hands records that were split in JavaScript to DuckDB, through a temporary file of JSON lines. */
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { literal } from '../../common/sql.js';
import { pathLiteral } from '../../engines/duckdb/relation.js';
import type { FileToRead } from '../formats/format.js';

export interface Spooled {
  readonly _line: number;
  readonly _record: string;
  readonly _problem?: string;
  readonly [column: string]: unknown;
}

/** Returns a function that gives the query, once it is told the SQL types of the further columns. */
export async function spool(
  { scratch, signal }: FileToRead,
  batches: AsyncIterable<readonly Spooled[]> | Iterable<readonly Spooled[]>,
): Promise<(types: Readonly<Record<string, string>>) => string> {
  const path = scratch.file('jsonl');
  let longest = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const batch of batches) {
      let text = '';
      for (const row of batch) {
        const json = JSON.stringify(row);
        longest = Math.max(longest, json.length);
        text += `${json}\n`;
      }
      yield text;
    }
  }
  await pipeline(lines, createWriteStream(path), { signal });
  return (types) => {
    const columns = Object.entries({ _line: 'bigint', _record: 'varchar', _problem: 'varchar', ...types });
    return `from read_json(${pathLiteral(path)}, format = 'newline_delimited', hive_partitioning = false,
      maximum_object_size = ${Math.max(1 << 24, longest * 4)},
      columns = {${columns.map(([name, type]) => `${name}: ${literal(type)}`).join(', ')}})`;
  };
}
