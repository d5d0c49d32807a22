import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { literal } from '../../../common/sql.js';
import type { FileToRead, Records } from '../format.js';
import { typedRecords } from '../parquet/read.js';

/** The name of a file that is kept as it was delivered, beside the part that describes it. */
export const rawName = (part: number): string => `_part-${part}.raw`;

/** One row that describes the file, which is not looked into. */
export async function describeRaw({ name, path, signal }: FileToRead, storedAs: string): Promise<Records> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash, { signal });
  return typedRecords({
    sql: `select ${literal(name)} as file, ${statSync(path).size}::bigint as size,
      '${(hash.read() as Buffer).toString('hex')}' as sha256, ${literal(storedAs)} as stored_as`,
    columns: ['file', 'size', 'sha256', 'stored_as'].map((column) => ({
      name: column,
      type: column === 'size' ? 'bigint' : 'string',
    })),
  });
}
