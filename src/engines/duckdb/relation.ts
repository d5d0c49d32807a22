/** Queries whose columns are known, and their way to and from Parquet. */
import { DuckDBTypeId } from '@duckdb/node-api';
import type { Day } from '../../calendar/day.js';
import { identifier, literal } from '../../common/sql.js';
import { dateValue } from '../../lake/layout.js';
import { findByName, formatType, parseType, sameName, type Column } from '../../model/column-type.js';
import type { DateColumn } from '../../model/pipeline.js';
import type { Session } from './session.js';
import { hasNanoseconds, sqlType, storedType } from './types.js';

/** A query that gives exactly these columns in these types. It may give a date column besides. */
export interface Relation {
  readonly sql: string;
  readonly columns: readonly Column[];
}

/** A partition's date, as its rows carry it. */
export interface PartitionDate {
  readonly column: DateColumn;
  readonly date: Day;
}

/** SQL has no query without columns, so this one stands in. */
const NO_COLUMNS = '(no columns)';

/** Joins select items, with a placeholder if there are none. */
export function selectList(items: readonly string[]): string {
  return items.join(', ') || `null as ${identifier(NO_COLUMNS)}`;
}

/** SQL for the value of a partition's date column. */
export function dateLiteral({ column, date }: PartitionDate): string {
  return (column.format === undefined ? 'DATE ' : '') + literal(dateValue(column, date));
}

/** The select item for the date column, or none for a whole table. */
export function dateItems(partitionDate: PartitionDate | undefined): string[] {
  return partitionDate ? [`${dateLiteral(partitionDate)} as ${identifier(partitionDate.column.name)}`] : [];
}

/** DuckDB takes every path for a glob. */
export function pathLiteral(path: string): string {
  return literal(path.replace(/[*?[]/g, '[$&]'));
}

/** A table function that reads exactly these files, and takes no columns from their paths. */
export function readParquet(paths: readonly string[]): string {
  return `read_parquet([${paths.map(pathLiteral).join(', ')}], hive_partitioning = false)`;
}

/** Select items that turn columns as they were stored into `target`, whose types must be as wide. */
export function widenTo(stored: readonly Column[], target: readonly Column[]): string[] {
  return target.map(({ name, type }) => {
    const from = findByName(stored, name);
    const value = from === undefined || from.type === 'null' ? 'null' : identifier(from.name);
    const asItIs = type === 'null' || type === from?.type;
    return `${asItIs ? value : `cast(${value} as ${sqlType(parseType(type))})`} as ${identifier(name)}`;
  });
}

/** A query for the rows of a relation in the columns `target`, whose types must be as wide. */
export function widened({ sql, columns }: Relation, target: readonly Column[]): string {
  return `select ${selectList(widenTo(columns, target))} from (${sql})`;
}

/** Files that have the columns `stored`, read as `target`. */
export function scanFiles(
  paths: readonly string[],
  stored: readonly Column[],
  target = stored,
  extra: readonly string[] = [],
): Relation {
  const items = selectList([...widenTo(paths.length > 0 ? stored : [], target), ...extra]);
  return { sql: `select ${items} ${paths.length > 0 ? `from ${readParquet(paths)}` : 'where false'}`, columns: target };
}

/** Returns the number of rows. A column that has no type yet is left out of the file, and so reads as NULL in any type. */
export function writeParquet(
  session: Session,
  relation: Relation,
  path: string,
  partitionDate?: PartitionDate,
  options?: string,
): Promise<number> {
  const names = relation.columns.filter(({ type }) => type !== 'null').map(({ name }) => identifier(name));
  const query = `select ${selectList([...names, ...dateItems(partitionDate)])} from (${relation.sql})`;
  const { compression = 'snappy' } = session;
  const codec = compression === 'none' ? 'uncompressed' : compression;
  return session.run(
    `copy (${query}) to ${literal(path)} (format parquet, compression ${codec}, ${options ?? 'use_tmp_file false'})`,
  );
}

/** The columns among `names` that are NULL itself, which DuckDB reports as integers. */
async function untyped(session: Session, sql: string, names: readonly string[]): Promise<string[]> {
  if (names.length === 0) return [];
  const types = names.map((name) => `typeof(q.${identifier(name)})`).join(', ');
  const [row] = await session.rows(
    `select [${types}] as types from (select 1) left join (from (${sql}) limit 0) q on true`,
  );
  return names.filter((_, i) => (row?.types as string[])[i]?.includes('NULL'));
}

/** Maps whatever a query returns to the stored types, without loss. The column `except` is left out. */
export async function toRelation(session: Session, sql: string, except?: DateColumn): Promise<Relation> {
  const native = (await session.describe(`select * from (${sql})`)).filter(
    ({ name }) => name !== NO_COLUMNS && !(except && sameName(name, except.name)),
  );
  const integers = native.filter(
    ({ type }) => type.typeId === DuckDBTypeId.INTEGER || type.typeId === DuckDBTypeId.SQLNULL,
  );
  const empty = await untyped(
    session,
    sql,
    integers.map(({ name }) => name),
  );
  const columns: Column[] = [];
  const items = native.map(({ name, type }) => {
    const [column, stored] = [identifier(name), storedType(type)];
    columns.push({ name, type: empty.includes(name) ? 'null' : formatType(stored) });
    if (empty.includes(name)) return `null as ${column}`;
    const cast = `cast(${column} as ${sqlType(stored)})`;
    if (!hasNanoseconds(type)) return `${cast} as ${column}`;
    const complaint = literal(
      `Column ${name} has nanoseconds, and a timestamp holds microseconds. Cast it in a query, to a timestamp or to text.`,
    );
    return `case when cast_to_type(${cast}, ${column}) is not distinct from ${column} then ${cast} else error(${complaint}) end as ${column}`;
  });
  return { sql: `select ${selectList(items)} from (${sql})`, columns };
}
