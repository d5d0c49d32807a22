/** How each kind of database spells names, text, dates and limits. */
import type { DialectName } from '../model/connection.js';

export interface Dialect {
  readonly name: DialectName;
  readonly quote: (name: string) => string;
  readonly text: (value: string) => string;
  readonly date: (day: string) => string;
  /** Both take `yyyy-MM-dd HH:mm:ss` with any fraction. An instant is in UTC. */
  readonly timestamp: (time: string) => string;
  readonly instant: (time: string) => string;
  /** `rest` is a query after its `select`. */
  readonly limit: (rest: string, rows: number) => string;
  /** What follows a `select` of values alone. */
  readonly noTable: string;
  /** An aggregate over the rows `q`, which is the same for the same rows in any order. */
  readonly checksum?: (values: readonly string[]) => string;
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
    checksum: (values) => {
      const row = `concat(${values.map((value) => `coalesce(md5(${value}), '-')`).join(', ')})`;
      return `sum(cast(conv(left(md5(${row}), 15), 16, 10) as unsigned))`;
    },
  },
  oracle: { ...generic, name: 'oracle', instant: (time) => `TIMESTAMP '${time} +00:00'`, noTable: ' from dual' },
  sqlserver: {
    ...generic,
    name: 'sqlserver',
    quote: quoted('[', ']'),
    text: (value) => `N${generic.text(value)}`,
    date: (day) => `cast('${day}' as date)`,
    timestamp: (time) => `cast('${time}' as datetime2)`,
    // Such text takes the type of the datetimeoffset that it is compared with.
    instant: (time) => `'${time}+00:00'`,
    limit: (rest, rows) => `select top ${rows} ${rest}`,
  },
  hive: {
    ...generic,
    name: 'hive',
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
