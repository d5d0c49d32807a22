/** A database's table or query as a source, whole or by increments. */
import { HeadraceError } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import { count } from '../../common/words.js';
import { readParquet, scanFiles, writeParquet } from '../../engines/duckdb/relation.js';
import { findByName, type Column } from '../../model/column-type.js';
import { asText, rowHash } from '../../quality/protection.js';
import { requireColumns } from '../../transforms/shaping.js';
import type { Connect, Fetched, RemoteContext, Wanted } from '../remote.js';
import { readDatabase, type DatabaseReader, type Slice } from './reader.js';
import type { DatabaseSource, Offset } from './settings.js';

function sliceOf({ offset }: DatabaseSource, { date, after }: Wanted): Slice {
  return { date, offsets: offset && { column: offset.column, after: after?.offset } };
}

/** SQL for the highest offset less the overlap. */
function floorOf({ name, type }: Column, { overlap }: Offset): string {
  const highest = `max(${identifier(name)})`;
  if (!overlap) return highest;
  if (overlap.isTime === /^(date|timestamp)/.test(type) && type !== 'string') {
    if (type === 'date') return `${highest} - ${Math.ceil(overlap.amount / 86_400)}`;
    return overlap.isTime ? `${highest} - to_seconds(${overlap.amount})` : `${highest} - ${overlap.amount}`;
  }
  throw new HeadraceError('BAD_DEFINITION', {
    message: `The overlap does not fit the ${type} column "${name}".`,
    hint: 'Give a number for numbers, and a time such as 10m for dates and timestamps. Text can have none.',
  });
}

/**
 * Reads all that lies above the position, which is the highest offset less the overlap. Which of those rows are loaded
 * already is remembered by their key and offset, so a row that was committed late is taken, and none is taken twice.
 */
async function loadIncrement(
  source: DatabaseSource,
  offset: Offset,
  reader: DatabaseReader,
  { session, scratch }: RemoteContext,
  wanted: Wanted,
  memory?: string,
): Promise<Fetched> {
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
  await writeParquet(session, exported, path);
  const read = scanFiles([path], columns);

  const value = identifier(column.name);
  const before = wanted.after?.offset;
  // The position never moves back, for what lies below it is no longer remembered.
  const floor = `greatest(${floorOf(column, offset)}, cast_to_type(${before === undefined ? 'null' : literal(before)}, max(${value})))`;
  const [{ next, nulls } = {}] = await session.rows(
    `select ${asText(column)} as next, "(nulls)" as nulls from (select ${floor} as ${value}, count(*) - count(${value}) as "(nulls)" from (${read.sql}))`,
  );
  if (nulls) {
    throw new HeadraceError('BAD_VALUE', {
      message: `The source has ${count(Number(nulls), 'row')} whose ${column.name} is NULL, which no offset can place.`,
      hint: 'Fill the column in, or leave those rows out in a query.',
    });
  }
  // Text is ordered as the database orders it.
  const reached =
    column.type === 'string' ? ((await reader.highest(slice)) ?? before) : ((next as string | null) ?? undefined);
  const position = { offset: reached };
  const { changeToken } = await reader.check(sliceOf(source, { ...wanted, after: position }));

  const identity = rowHash([column, ...key].map(asText));
  const sql = memory ? `from (${read.sql}) where ${identity} not in (from ${readParquet([memory])})` : read.sql;
  if (!offset.overlap || reached === undefined) return { changeToken, position, rows: { sql, columns } };
  const recent = `select ${identity} as identity from (${read.sql}) where ${value} > ${literal(reached)}`;
  const remembered = scratch.file('parquet');
  await writeParquet(session, { sql: recent, columns: [{ name: 'identity', type: 'string' }] }, remembered);
  return { changeToken, position, memory: remembered, rows: { sql, columns } };
}

export const withTable: Connect<DatabaseSource> = (source, context, work) =>
  readDatabase(source, context, (reader) =>
    work({
      check: async (wanted) => {
        const { changeToken, rows } = await reader.check(sliceOf(source, wanted));
        return { changeToken, isEmpty: rows === 0 };
      },
      load: async (wanted, memory) => {
        if (source.offset) return loadIncrement(source, source.offset, reader, context, wanted, memory);
        const { changeToken, relation } = await reader.load(sliceOf(source, wanted));
        return { changeToken, rows: relation };
      },
    }),
  );
