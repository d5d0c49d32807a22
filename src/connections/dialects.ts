/** How each kind of database spells names, text, dates and limits. */
import type { DialectName } from '../model/connection.js';

export interface Dialect {
  readonly name: DialectName;
  readonly quote: (name: string) => string;
  readonly text: (value: string) => string;
  readonly date: (day: string) => string;
  /**
   * Both take `yyyy-MM-dd HH:mm:ss` with any fraction. An instant is in UTC. `nativeType` is the type of the column with
   * which the value is compared.
   */
  readonly timestamp: (time: string, nativeType?: string) => string;
  readonly instant: (time: string) => string;
  /** `rest` is a query after its `select`. */
  readonly limit: (rest: string, rows: number) => string;
  /** What follows a `select` of values alone. */
  readonly noTable: string;
  /** An aggregate over the rows `q`, which is the same for the same rows in any order. */
  readonly checksum?: (values: readonly string[]) => string;
  /** A query for the tables whose rows follow a delete from this one, which is given by the parts of its name. */
  readonly cascades?: (table: readonly string[], includesItself: boolean) => string;
  /** Whether WITH may only open a statement, and so cannot stand in a subquery. */
  readonly hasOuterWithOnly?: boolean;
}

const quoted =
  (open: string, close = open) =>
  (text: string) =>
    open + text.replaceAll(close, close + close) + close;

const generic: Dialect = {
  name: 'generic',
  quote: quoted('"'),
  text: quoted("'"),
  date: (day) => `DATE '${day}'`,
  timestamp: (time) => `TIMESTAMP '${time}'`,
  instant: (time) => `TIMESTAMP '${time}+00:00'`,
  limit: (rest, rows) => `select ${rest} fetch first ${rows} rows only`,
  noTable: '',
};

const limit: Dialect['limit'] = (rest, rows) => `select ${rest} limit ${rows}`;

export const DIALECTS: Readonly<Record<DialectName, Dialect>> = {
  generic,
  postgres: {
    ...generic,
    name: 'postgres',
    text: (value) => `E${generic.text(value.replaceAll('\\', '\\\\'))}`,
    instant: (time) => `TIMESTAMPTZ '${time}+00'`,
    limit,
    cascades: (table, includesItself) => `select conrelid::regclass from pg_catalog.pg_constraint
      where contype = 'f' and confdeltype in ('c', 'n', 'd') ${includesItself ? '' : 'and conrelid <> confrelid'}
      and confrelid = to_regclass(${DIALECTS.postgres.text(table.map(generic.quote).join('.'))})`,
    checksum: (values) => `sum(hashtextextended(row(${values.join(', ')})::text, 0))`,
  },
  mysql: {
    ...generic,
    name: 'mysql',
    quote: quoted('`'),
    // What a backslash means depends on the server's sql_mode.
    text: (value) => (value.includes('\\') ? `_utf8mb4 x'${Buffer.from(value).toString('hex')}'` : generic.text(value)),
    instant: generic.timestamp,
    limit,
    noTable: ' from dual',
    cascades: (table, includesItself) => {
      const [name, schema = 'database()'] = table.map(DIALECTS.mysql.text).reverse();
      const isItself = 'table_name = referenced_table_name and constraint_schema = unique_constraint_schema';
      return `select table_name from information_schema.referential_constraints
        where delete_rule in ('CASCADE', 'SET NULL', 'SET DEFAULT') ${includesItself ? '' : `and not (${isItself})`}
        and unique_constraint_schema = ${schema} and referenced_table_name = ${name}`;
    },
    // From version 9.6, MySQL has md5 and sha1 only in a component that is not installed by default.
    checksum: (values) => {
      const row = `concat(${values.map((value) => `coalesce(sha2(${value}, 256), '-')`).join(', ')})`;
      return `sum(cast(conv(left(sha2(${row}, 256), 15), 16, 10) as unsigned))`;
    },
  },
  oracle: { ...generic, name: 'oracle', instant: (time) => `TIMESTAMP '${time} +00:00'`, noTable: ' from dual' },
  sqlserver: {
    ...generic,
    name: 'sqlserver',
    quote: quoted('[', ']'),
    text: (value) => `N${generic.text(value)}`,
    date: (day) => `cast('${day}' as date)`,
    // A datetime counts in 300ths of a second. One that reads as .003 is .0033333 beside a datetime2, and so above itself.
    timestamp: (time, nativeType) =>
      nativeType === 'datetime' ? `cast(cast('${time}' as datetime2) as datetime)` : `cast('${time}' as datetime2)`,
    hasOuterWithOnly: true,
    // Such text takes the type of the datetimeoffset that it is compared with.
    instant: (time) => `'${time}+00:00'`,
    limit: (rest, rows) => `select top ${rows} ${rest}`,
  },
  hive: {
    ...generic,
    name: 'hive',
    hasOuterWithOnly: true,
    quote: quoted('`'),
    text: (value) => `'${value.replace(/['\\]/g, '\\$&')}'`,
    limit,
  },
  denodo: { ...generic, name: 'denodo', instant: (time) => `TIMESTAMP WITH TIME ZONE '${time} +00:00'`, limit },
};

const BY_URL: readonly (readonly [RegExp, DialectName])[] = [
  [/^jdbc:postgresql:/, 'postgres'],
  [/^jdbc:(mysql|mariadb):/, 'mysql'],
  [/^jdbc:oracle:/, 'oracle'],
  [/^jdbc:(jtds:)?sqlserver:/, 'sqlserver'],
  [/^jdbc:(hive2|spark|databricks|impala):/, 'hive'],
  [/^jdbc:(vdb|denodo):/, 'denodo'],
];

/** Tells the dialect from a JDBC URL. A database that is not known is taken to speak standard SQL. */
export function dialectOfUrl(url: string): DialectName {
  return BY_URL.find(([pattern]) => pattern.test(url))?.[1] ?? 'generic';
}
