/**
 * An incremental load reads all that lies above the position. That is the highest offset less the overlap, and never a
 * time in the future. The rows above it that are loaded already are remembered, so a row that is committed late is
 * taken, and none is taken twice.
 */
import { HeadraceError } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import { count } from '../../common/words.js';
import { readParquet, scanFiles, writeParquet } from '../../engines/duckdb/relation.js';
import { findByName, sameName, type Column } from '../../model/column-type.js';
import { asText, rowHash } from '../../quality/protection.js';
import { requireColumns } from '../../transforms/shaping.js';
import { badSourceValue } from '../remote-records.js';
import type { Fetched, RemoteContext, Wanted } from '../remote.js';
import type { DatabaseReader, Slice } from './reader.js';
import type { DatabaseSource, Offset } from './settings.js';

/** A database's clock or time zone may be ahead by this much without anything being wrong. */
const TOLERATED_LEAD_MS = 86_400_000;

/** The rows of a source that a check or a load is about. */
export function sliceOf({ offset }: DatabaseSource, { date, after }: Wanted): Slice {
  return { date, offsets: offset && { column: offset.column, after: after?.offset } };
}

function isTime({ type }: Column): boolean {
  return /^(date|timestamp)/.test(type);
}

/** SQL for whether an offset lies more than `leadMs` in the future. Only a date or a timestamp can. */
function isAhead(column: Column, leadMs = 0): string {
  const moment = `timestamptz ${literal(new Date(Date.now() + leadMs).toISOString())}`;
  return isTime(column) ? `${identifier(column.name)}::timestamptz > ${moment}` : 'false';
}

/** SQL for the highest offset that is not in the future, less the overlap. */
function floorOf(column: Column, { overlap }: Offset): string {
  const { name, type } = column;
  const highest = `max(${identifier(name)}) filter (not ${isAhead(column)})`;
  if (!overlap) return highest;
  if (overlap.isTime === isTime(column) && type !== 'string') {
    if (type === 'date') return `${highest} - ${Math.ceil(overlap.amount / 86_400)}`;
    return overlap.isTime ? `${highest} - to_seconds(${overlap.amount})` : `${highest} - ${overlap.amount}`;
  }
  throw new HeadraceError('BAD_DEFINITION', {
    message: `The overlap does not fit the ${type} column "${name}".`,
    hint: 'Give a number for numbers, and a time such as 10m for dates and timestamps. Text can have none.',
  });
}

/** Says so if a stored position lies in the future, where it hides every new row. */
export function warnOfFuturePosition({ after }: Wanted, { log }: RemoteContext): void {
  const [day] = /^\d{4}-\d\d-\d\d(?=$|[ T])/.exec(after?.offset ?? '') ?? [];
  if (day !== undefined && Date.parse(day) > Date.now() + TOLERATED_LEAD_MS)
    log(
      'warn',
      `The offset has reached ${after?.offset}, so no row before that is loaded. Load the table afresh with --reload.`,
    );
}

interface Survey {
  /** The new position. It never moves back, since what lies below it is no longer remembered. */
  readonly floor?: string;
  readonly hasFutureRows: boolean;
}

async function survey(
  rows: string,
  column: Column,
  offset: Offset,
  before: string | undefined,
  { session, log }: RemoteContext,
): Promise<Survey> {
  const value = identifier(column.name);
  const earlier = `cast_to_type(${before === undefined ? 'null' : literal(before)}, max(${value}))`;
  const [{ floor, nulls, ahead, far } = {}] = await session.rows(
    `select ${asText(column)} as floor, "(nulls)" as nulls, "(ahead)" as ahead, "(far)" as far from (
      select greatest(${floorOf(column, offset)}, ${earlier}) as ${value}, count(*) - count(${value}) as "(nulls)",
        count(*) filter (${isAhead(column)}) as "(ahead)", count(*) filter (${isAhead(column, TOLERATED_LEAD_MS)}) as "(far)"
      from (${rows}))`,
  );
  if (nulls) {
    throw new HeadraceError('BAD_VALUE', {
      message: `The source has ${count(Number(nulls), 'row')} whose ${column.name} is NULL, which no offset can place.`,
      hint: 'Fill the column in, or leave those rows out in a query.',
    });
  }
  if (far)
    log(
      'warn',
      `The source has ${count(Number(far), 'row')} whose ${column.name} lies in the future. Each is loaded once, and does not move the offset.`,
    );
  return { floor: (floor as string | null) ?? undefined, hasFutureRows: Boolean(ahead) };
}

/** How rows above the position are remembered, as hashes in the column `identity`, and told from new ones. */
interface Memory {
  readonly hashesOf: (rows: string) => string;
  readonly newAmong: (rows: string, hashes: string) => string;
}

function memoryByKey(offsetAndKey: readonly Column[]): Memory {
  const identity = rowHash(offsetAndKey.map(asText));
  return {
    hashesOf: (rows) => `select ${identity} as identity from (${rows})`,
    newAmong: (rows, hashes) => `from (${rows}) where ${identity} not in (from ${hashes})`,
  };
}

/**
 * Without a key, a row is known by its offset. Its content is looked at only where more rows have that offset than
 * before, since an edit or a new column changes the content of a row that is loaded.
 */
function memoryByOffset(offset: Column, columns: readonly Column[]): Memory {
  const identity = rowHash([asText(offset)]);
  const content = rowHash([literal('content'), ...columns.map(asText)]);
  return {
    hashesOf: (rows) => `select unnest([${identity}, ${content}]) as identity from (${rows})`,
    newAmong: (rows, hashes) => `select "(row)".* from (${rows}) "(row)"
      left join (select identity as "(identity)", count(*) as "(loaded)" from ${hashes} group by all) on "(identity)" = ${identity}
      qualify count(*) over (partition by ${identity}) > coalesce("(loaded)", 0) and ${content} not in (from ${hashes})`,
  };
}

/** Fetches the rows that are new since `wanted.after`. `memoryPath` is what the load before has remembered. */
export async function loadIncrement(
  source: DatabaseSource & { readonly offset: Offset },
  reader: DatabaseReader,
  context: RemoteContext,
  wanted: Wanted,
  memoryPath?: string,
): Promise<Fetched> {
  const { offset } = source;
  const { session, scratch } = context;
  const slice = sliceOf(source, wanted);
  const exported = await reader.rows(slice);
  const { columns } = exported;
  const names = [offset.column, ...(offset.overlap?.key ?? [])];
  requireColumns(
    'offset',
    names,
    columns.map(({ name }) => name),
  );
  const [column, ...key] = names.map((name) => findByName(columns, name)) as [Column, ...Column[]];
  const path = scratch.file('parquet');
  await writeParquet(session, exported, path).catch((error: unknown) => {
    throw error instanceof HeadraceError && error.code === 'SQL_FAILED' ? badSourceValue(source.name, error) : error;
  });

  const value = identifier(column.name);
  const above = (rows: string, position: string | undefined): string =>
    position === undefined ? rows : `from (${rows}) where ${value} > ${literal(position)} or ${value} is null`;
  const before = wanted.after?.offset;
  const fetched = scanFiles([path], columns).sql;
  // A database that keeps a time more finely than it is read takes the row at the position to lie above it.
  const read = isTime(column) ? above(fetched, before) : fetched;
  const { floor, hasFutureRows } = await survey(read, column, offset, before, context);
  // Text is ordered as the database orders it.
  const position = { offset: column.type === 'string' ? ((await reader.highest(slice)) ?? before) : floor };
  const { changeToken } = await reader.check(sliceOf(source, { ...wanted, after: position }));

  const unprotected = columns.filter(({ name }) => !offset.protected?.some((other) => sameName(name, other)));
  const memory = offset.overlap ? memoryByKey([column, ...key]) : memoryByOffset(column, unprotected);
  const rows = { sql: memoryPath ? memory.newAmong(read, readParquet([memoryPath])) : read, columns };
  const hasOverlap = offset.overlap !== undefined && position.offset !== undefined;
  if (!hasOverlap && !hasFutureRows) return { changeToken, position, rows };
  const hashes = {
    sql: memory.hashesOf(above(read, position.offset)),
    columns: [{ name: 'identity', type: 'string' }],
  };
  const remembered = scratch.file('parquet');
  await writeParquet(session, hashes, remembered);
  return { changeToken, position, memory: remembered, rows };
}
