/**
 * What a Delta log says of a part, taken from its Parquet footer. Readers skip files by these bounds, and a wrong one
 * would lose rows silently, so a bound that is not certain is left out.
 */
import { writeFile } from 'node:fs/promises';
import { HeadraceError } from '../../common/errors.js';
import { parseType, type Column, type ColumnType } from '../../model/column-type.js';
import { pathLiteral } from '../duckdb/relation.js';
import type { DeltaPlace } from './table.js';

/** Delta keeps statistics of this many columns by default. */
const INDEXED_COLUMNS = 32;
const MAX_TEXT_LENGTH = 64;
/** Some readers take every JSON number with a fraction for a double. */
const EXACT_DIGITS = 15;
const USUAL_FOOTER = 64 * 1024;
const MAGIC = 'PAR1';

/** One column of one row group. */
interface Chunk {
  readonly file: string;
  readonly name: string;
  readonly group: bigint;
  readonly rows: bigint;
  readonly nulls: bigint | null;
  readonly min: string | null;
  readonly max: string | null;
}

interface Bound {
  readonly order: number | bigint | Buffer;
  readonly json: string;
}

type End = 'min' | 'max';

function floatBound(value: number, end: End): Bound | undefined {
  if (!Number.isFinite(value)) return undefined;
  // To some readers -0.0 is less than 0.0.
  const zero = end === 'min' ? '-0.0' : '0.0';
  return { order: value, json: value === 0 ? zero : String(value) };
}

function timestampBound(text: string, isInstant: boolean, end: End): Bound | undefined {
  const [, day, time, fraction = '.0'] = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(\.\d+)?(?:\+00)?$/.exec(text) ?? [];
  // The log has milliseconds, so the bounds are rounded outwards.
  const order = Date.parse(`${day}T${time}${fraction.slice(0, 4)}Z`) + Number(end === 'max' && fraction.length > 4);
  const written = Number.isNaN(order) ? '' : new Date(order).toISOString();
  if (!/^\d/.test(written)) return undefined;
  return { order, json: `"${isInstant ? written : written.slice(0, -1)}"` };
}

function boundOf(text: string | null, type: ColumnType, end: End): Bound | undefined {
  if (text === null) return undefined;
  switch (type.kind) {
    case 'smallint':
    case 'int':
    case 'bigint':
      return { order: BigInt(text), json: text };
    case 'decimal':
      return text.replace(/\D/g, '').length > EXACT_DIGITS
        ? undefined
        : { order: Number(text), json: text.replace(/^(-?)\./, '$10.') };
    case 'float':
      return floatBound(Math.fround(Number(text)), end);
    case 'double':
      return floatBound(Number(text), end);
    case 'string':
      return text.length > MAX_TEXT_LENGTH ? undefined : { order: Buffer.from(text), json: JSON.stringify(text) };
    case 'date':
      return /^\d{4}-\d\d-\d\d$/.test(text) ? { order: Date.parse(text), json: `"${text}"` } : undefined;
    case 'timestamp':
    case 'timestamptz':
      return timestampBound(text, type.kind === 'timestamptz', end);
    default:
      return undefined;
  }
}

function isLess({ order: a }: Bound, { order: b }: Bound): boolean {
  return Buffer.isBuffer(a) && Buffer.isBuffer(b) ? a.compare(b) < 0 : a < b;
}

function statsOf(chunks: readonly Chunk[], columns: readonly Column[]): string {
  const rows = [...new Map(chunks.map(({ group, rows }) => [group, rows])).values()].reduce((a, b) => a + b, 0n);
  const entries = { min: [] as string[], max: [] as string[], nulls: [] as string[] };
  for (const { name, type } of columns.slice(0, INDEXED_COLUMNS)) {
    const own = chunks.filter((chunk) => chunk.name === name);
    // A nested column has chunks only for its fields, whose paths have commas.
    if (own.length === 0 || name.includes(', ') || own.some(({ nulls }) => nulls === null)) continue;
    const key = JSON.stringify(name);
    entries.nulls.push(`${key}:${own.reduce((sum, { nulls }) => sum + (nulls ?? 0n), 0n)}`);
    const filled = own.filter((chunk) => chunk.nulls !== chunk.rows);
    const [least, most] = (['min', 'max'] as const).map((end) => {
      const bounds = filled.flatMap((chunk) => boundOf(chunk[end], parseType(type), end) ?? []);
      if (bounds.length === 0 || bounds.length < filled.length) return undefined;
      return bounds.reduce((a, b) => (isLess(a, b) === (end === 'min') ? a : b));
    });
    if (!least || !most) continue;
    entries.min.push(`${key}:${least.json}`);
    entries.max.push(`${key}:${most.json}`);
  }
  // The JSON is put together by hand, since a bigint is no JavaScript number.
  const [min, max, nulls] = Object.values(entries).map((list) => `{${list.join(',')}}`);
  return `{"numRecords":${rows},"minValues":${min},"maxValues":${max},"nullCount":${nulls}}`;
}

/** A local file with the part's footer and none of its rows, which is all that DuckDB needs. */
async function fetchFooter({ storage, scratch }: DeltaPlace, path: string): Promise<{ file: string; size: number }> {
  const { bytes, size } = await storage.tail(path, USUAL_FOOTER);
  if (size < 12 || bytes.subarray(-4).toString() !== MAGIC) {
    const hint = 'Rebuild its partition with --force.';
    throw new HeadraceError('IO_FAILED', { message: `${storage.url(path)} is damaged.`, hint });
  }
  const length = bytes.readUInt32LE(bytes.length - 8) + 8;
  const footer = length <= bytes.length ? bytes.subarray(-length) : (await storage.tail(path, length)).bytes;
  const file = scratch.file('parquet');
  await writeFile(file, [MAGIC, footer]);
  return { file, size };
}

/** The size and the statistics of each of these parts, whose columns have the types given. */
export async function describeParts(
  place: DeltaPlace,
  paths: readonly string[],
  columns: readonly Column[],
): Promise<{ size: number; stats: string }[]> {
  const footers = await Promise.all(paths.map((path) => fetchFooter(place, path)));
  const chunks = (await place.engine.withSession({ timezone: 'UTC' }, (session) =>
    session.rows(`select file_name as file, path_in_schema as name, row_group_id as "group", row_group_num_rows as rows,
      stats_null_count as nulls, stats_min_value as min, stats_max_value as max
      from parquet_metadata([${footers.map(({ file }) => pathLiteral(file)).join(', ')}])`),
  )) as unknown as Chunk[];
  return footers.map(({ file, size }) => ({
    size,
    stats: statsOf(
      chunks.filter((chunk) => chunk.file === file),
      columns,
    ),
  }));
}
