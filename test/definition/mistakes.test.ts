import { describe, expect, test } from 'vitest';
import { DAILY, ORDERS, sandbox, shop } from '../support/sandbox.js';

test('every mistake is reported at once, with its file and line', async () => {
  const box = sandbox({
    'pipeline.yaml': `name: shop
timezone: Europe/Olso
sources:
  landing: { type: files, path: landing }
tables:
  orders:
    source: landng
    files: orders.csv
    colums: {}
    columns:
      total: { type: decimal(12,2) }
      id: integer
  a:
    sql: select * from b
  b:
    sql: |
      select *
      from a, ordrs
  c:
    sql: c.sql
    inputs:
      orders:
        from: @infoDate - 6
        to: endOfMonht(@infoDate)
  d:
    typescript: d.ts
    trackDays: soon
`,
    'c.sql': 'select 1\nfrom orders\nwhere where',
    'd.ts': 'export function run() {\n  return [;\n}',
  });
  expect(await box.problems()).toEqual([
    expect.stringMatching(/^c\.sql:3 The SQL does not parse: syntax error at or near "where"/),
    expect.stringMatching(/^d\.ts:2 Unexpected ";"/),
    expect.stringMatching(/^pipeline\.yaml:2 .*Did you mean "Europe\/Oslo"/),
    expect.stringMatching(/^pipeline\.yaml:7 .*no source "landng".*Did you mean "landing"/),
    expect.stringMatching(/^pipeline\.yaml:8 .*where the date is/),
    expect.stringMatching(/^pipeline\.yaml:9 .*"colums" is not a known key.*Did you mean "columns"/),
    expect.stringMatching(/^pipeline\.yaml:11 .*cuts decimal\(12,2\) in two.*'decimal\(12,2\)'/),
    expect.stringMatching(/^pipeline\.yaml:12 .*Did you mean "int"/),
    expect.stringMatching(/^pipeline\.yaml:13 .*cycle: a → b → a/),
    expect.stringMatching(/^pipeline\.yaml:18 .*no table "ordrs".*Did you mean "orders"/),
    expect.stringMatching(/^pipeline\.yaml:23 .*start with @.*Write '@infoDate - 6'/),
    expect.stringMatching(/^pipeline\.yaml:24 .*Did you mean "endOfMonth"/),
    expect.stringMatching(/^pipeline\.yaml:27 .*a whole number|^pipeline\.yaml:27 .*a number/),
  ]);
});

describe('one mistake gives one complaint', () => {
  const derived = (keys) => `${ORDERS}\n  t: { sql: from orders, ${keys} }`;
  test.each([
    ['a bare * in a pattern', '\n  t:\n    source: landing\n    files: *.csv', /starts with \*/],
    ['a bare brace in a pattern', '\n  t:\n    source: landing\n    files: {yyyyMMdd}.csv', /Braces have a meaning/],
    [
      'a call cut by a comma',
      derived('inputs: { orders: { from: minusDays(@infoDate, 1) } }'),
      /cuts minusDays\(@infoDate, 1\)/,
    ],
    ['a struct cut by a comma', derived('columns: { s: struct<a:int,b:int> }'), /cuts struct<a:int,b:int>/],
    ['a tab', '\n\tt: {}', /tabs/],
    ['a key given twice', `${ORDERS}${ORDERS}`, /"orders" is given twice/],
    ['yes for true', derived('dated: no'), /true or false/],
    ['minutes for months', "\n  t: { source: landing, files: '{yyyymmdd}.csv' }", /lacks the year or the month/],
    ['a pattern that leaves its source', "\n  t: { source: landing, files: '../{yyyyMMdd}.csv' }", /leads out/],
    ['an impossible date', derived('start: 2025-02-30'), /not a date/],
    ['a start after the end', derived('start: 2025-02-02, end: 2025-02-01'), /after the end/],
    ['weekday 8', derived('schedule: { type: weekly, days: [8] }'), /The most is 7/],
    ['day 0', derived('schedule: { type: monthly, days: [0] }'), /must not be 0/],
    ['an unknown schedule', derived('schedule: { type: weakly }'), /Did you mean "weekly"/],
    ['a fixed information date', derived('infoDate: 2025-01-01'), /does not move forward/],
    ['the wrong variable', derived("infoDate: '@infoDate - 1'"), /@infoDate, which is not defined/],
    ['a reversed window', derived("inputs: { orders: { to: '@infoDate - 1' } }"), /starts .* after it ends/],
    ['a table that reads its own day', '\n  t: { sql: from t }', /only its own earlier dates/],
    ['a schedule on a whole table', derived('dated: false, schedule: { type: daily }'), /no meaning without dates/],
    ['a date in a whole table', "\n  t: { dated: false, sql: 'select @infoDate' }", /no information date/],
    ['a table with no rows from anywhere', '\n  t: { description: x }', /where the rows come from/],
    ['a misspelt sql', '\n  t: { slq: select 1 }', /Did you mean "sql"/],
    ['SQL that writes', '\n  t: { sql: drop table x }', /single query/],
    ['two statements', '\n  t: { sql: select 1; select 2 }', /single query/],
    ['SQL that reads a file', '\n  t: { sql: "from read_csv(\'x.csv\')" }', /cannot see/],
    ['a filter that does not parse', derived("filters: ['total >']"), /does not parse/],
    ['previous in a first step', '\n  t: { sql: from previous }', /no step or source before/],
    ['options without code', derived('options: { a: 1 }'), /Only code receives options/],
    ['a missing module', '\n  t: { typescript: gone.ts }', /gone\.ts does not exist/],
    ['an unknown variable', "\n  t: { sql: 'select ${vars.x}' }", /"x" is not defined/],
    ['a name that is no identifier', '\n  ../t: { sql: select 1 }', /not a valid name/],
    ['a format on a number', derived('columns: { id: { type: int, format: yyyy } }'), /takes no format/],
    [
      'an offset that would be lost',
      derived("columns: { id: { type: timestamp, format: 'yyyy-MM-dd XXX' } }"),
      /would lose/,
    ],
    [
      'a file name without the date',
      `${ORDERS}\nsinks:\n  s: { type: csv, table: orders, path: out, fileName: all }`,
      /same file/,
    ],
    [
      'a sink with the name of a table',
      `${ORDERS}${DAILY}\nsinks:\n  daily: { type: csv, table: orders, path: out }`,
      /has this name/,
    ],
  ])('%s', async (_, tables, message) => {
    expect(await shop(tables).problems()).toEqual([expect.stringMatching(message)]);
  });
});

test('a missing name does not hide the other mistakes', async () => {
  expect(await sandbox({ 'pipeline.yaml': 'tables:\n  t: { sql: from nowhere }' }).problems()).toEqual([
    expect.stringMatching(/:1 name: This key is missing/),
    expect.stringMatching(/:2 .*no table "nowhere"/),
  ]);
});

test('mistakes in a TypeScript definition have lines too', async () => {
  const box = sandbox({
    'pipeline.ts': `import { definePipeline } from 'headrace';
export default definePipeline({
  name: 'shop',
  tables: {
    a: { dated: false, sql: 'select 1' },
    b: {
      sql: 'from nowhere',
      trackdays: 3,
    },
  },
});`,
  });
  expect(await box.problems()).toEqual([
    expect.stringMatching(/^pipeline\.ts:7 .*nowhere/),
    expect.stringMatching(/^pipeline\.ts:8 .*"trackDays"/),
  ]);
});

test('a YAML alias inside its own anchor is a mistake of the definition', async () => {
  const box = shop('\n  t:\n    typescript: t.ts\n    options: &a\n      x: [*a]', {
    't.ts': 'export const run = () => [];',
  });
  expect(await box.problems()).toEqual([expect.stringMatching(/^pipeline\.yaml:8 The alias \*a stands inside/)]);
});
