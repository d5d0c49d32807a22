/** Writes a date to a database table in one transaction. */
import { HeadraceError } from '../../common/errors.js';
import { chunks } from '../../common/limit.js';
import { identifier, literal } from '../../common/sql.js';
import { suggest } from '../../common/words.js';
import { withDatabase } from '../../connections/connect.js';
import type { Database, RemoteColumn } from '../../connections/database.js';
import { dateValue } from '../../lake/layout.js';
import { findByName, type Column } from '../../model/column-type.js';
import type { DatabaseConnection } from '../../model/connection.js';
import type { SinkTarget } from '../../model/pipeline.js';
import { namedColumn, type Delivery, type Send } from '../sink.js';
import { checkCascades, checkValues, refuse } from './checks.js';
import { JDBC_WRITER } from './jdbc.js';
import { MYSQL_WRITER } from './mysql.js';
import { POSTGRES_WRITER } from './postgres.js';
import type { Pair, Writer } from './writer.js';

export interface DatabaseTarget extends SinkTarget {
  readonly type: 'database';
  readonly connection: DatabaseConnection;
  readonly into: string;
  readonly dateColumn?: string;
  /** Whether a delivery may hold other dates than its own. */
  readonly windowed: boolean;
  /** With keys it upserts, and without it replaces. */
  readonly keys?: readonly string[];
}

const WRITERS = { postgres: POSTGRES_WRITER, mysql: MYSQL_WRITER, jdbc: JDBC_WRITER };

/** The column by which a date's rows are found. An upsert can do without. */
function dateColumnOf(target: DatabaseTarget, { relation, dateColumn, infoDate }: Delivery): Column | undefined {
  if (target.dateColumn !== undefined) return namedColumn(relation, target.dateColumn, 'dateColumn');
  const column = dateColumn && findByName(relation.columns, dateColumn.name);
  if (column || infoDate === undefined || target.keys) return column;
  return refuse(
    `The sink does not send ${dateColumn?.name ?? 'a date column'}, so it cannot tell which rows to replace.`,
    'Select it, name another column as dateColumn, or upsert.',
  );
}

function pairUp(columns: readonly Column[], remote: readonly RemoteColumn[], into: string, database: Database): Pair[] {
  return columns.map((from) => {
    const to = remote.find(({ name }) => name === from.name) ?? findByName(remote, from.name);
    if (to) return { from, to, quoted: database.dialect.quote(to.name) };
    const hint = `Add it there, or leave it out with select. ${suggest(
      from.name,
      remote.map(({ name }) => name),
    )}`;
    throw new HeadraceError('MISSING_COLUMN', {
      message: `${into} has no column "${from.name}". Nothing was written.`,
      hint,
    });
  });
}

async function checkKeys(keys: readonly Column[], { session, relation }: Delivery): Promise<void> {
  const names = keys.map(({ name }) => identifier(name));
  const [bad] =
    await session.rows(`select to_json(struct_pack(${names.join(', ')}))::varchar as "(key)" from (${relation.sql})
    group by ${names.join(', ')} having count(*) > 1 or ${names.map((name) => `${name} is null`).join(' or ')} limit 1`);
  if (bad)
    refuse(`The key ${bad['(key)'] as string} is NULL or occurs twice.`, 'An upsert needs one row for each key.');
}

/** The values that the date column holds for the dates that are sent. Any other row would never be replaced. */
async function checkedDates(
  { name, type }: Column,
  { session, relation, dates, dateColumn }: Delivery,
): Promise<string[]> {
  const values = dates.map((date) => (dateColumn && type !== 'date' ? dateValue(dateColumn, date) : date));
  const text = `coalesce(${identifier(name)}::varchar, 'NULL')`;
  const [stray] = await session.rows(
    `select ${text} as value from (${relation.sql}) where not list_contains([${values.map(literal).join()}], ${text}) limit 1`,
  );
  if (stray)
    refuse(
      `${name} holds ${stray.value as string}, which is not among the dates being replaced.`,
      "dateColumn must hold the table's date. Otherwise, upsert.",
    );
  return values;
}

/** What follows `delete from` in order to remove these dates. Oracle takes at most 1000 values in a list. */
function rowsOfDates({ dialect }: Database, table: string, dated: Pair, dates: readonly string[]): string[] {
  const spell = dated.from.type === 'date' && dated.to.type !== 'string' ? dialect.date : dialect.text;
  return chunks(dates, 1000).map((some) => `${table} where ${dated.quoted} in (${some.map(spell).join(', ')})`);
}

const write: Send<DatabaseTarget> = async (target, delivery) => {
  const { into, connection } = target;
  const { relation } = delivery;
  const writer = WRITERS[connection.type] as Writer<Database>;
  const date = dateColumnOf(target, delivery);
  const keys = target.keys?.map((name) => namedColumn(relation, name, 'write.keys'));
  if (keys) await checkKeys(keys, delivery);
  const dates = date && !keys ? await checkedDates(date, delivery) : [];

  return withDatabase(connection, delivery, async (database) => {
    const table = database.table(into);
    await writer.prepare?.(database, { into, table, columns: relation.columns, keys, date });
    const pairs = pairUp(
      relation.columns,
      await database.describe(`select * from ${table} q where 1 = 0`),
      into,
      database,
    );
    await checkValues(database, into, pairs, delivery);
    const dated = pairs.find(({ from }) => from === date);

    await database.begin('write');
    if (!keys) {
      const selections = dated ? rowsOfDates(database, table, dated, dates) : [table];
      await checkCascades(database, into, selections, !dated);
      for (const selection of selections) await database.execute(`delete from ${selection}`);
    }
    const upsert = keys && { keys: pairs.filter(({ from }) => keys.includes(from)), date: dated };
    if (delivery.rows > 0) await writer.write(database, { table, pairs, upsert }, delivery);
    await database.commit();
    return `${database.label} ${into}`;
  });
};

const lastWrite = new WeakMap<DatabaseTarget, Promise<unknown>>();

/**
 * Deliveries that may touch the same rows go one at a time: neither would see what the other has inserted, and both
 * would stay. Another run is kept away by the sink's lease.
 */
export const sendToDatabase: Send<DatabaseTarget> = (target, delivery) => {
  if (!target.keys && !target.windowed) return write(target, delivery);
  const written = (lastWrite.get(target) ?? Promise.resolve()).then(() => write(target, delivery));
  lastWrite.set(
    target,
    written.catch(() => undefined),
  );
  return written;
};
