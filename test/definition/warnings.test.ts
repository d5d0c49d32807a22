import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { orders, ORDERS, range, ROOT, sandbox, shop } from '../support/sandbox.js';

const warningsOf = (box, options) =>
  box.use(({ pipelines }) => pipelines.flatMap(({ warnings = [] }) => warnings), options);
const codesOf = async (box) => (await warningsOf(box)).map(({ code }) => code);

/** A table `t` beside the daily table `orders`. JSON is YAML too. */
const withTable = (keys, rest = '') => shop(`${ORDERS}${rest}\n  t: ${JSON.stringify(keys)}`);

/** Does what a hint says to the window of `orders`. */
function following(hint, keys) {
  const [, end, expression] = /set (from|to): '?(.+?)'?\.( |$)/.exec(hint);
  return { ...keys, inputs: { orders: { ...keys.inputs?.orders, [end]: expression } } };
}

const WEEK = { orders: { from: '@infoDate - 6' } };
const COUNT = 'select count(*)::int as n from orders';

describe('a weekly or monthly job that reads one day of a daily input', () => {
  const weekly = { type: 'weekly', days: [1] };
  const monthly = { type: 'monthly', days: [1] };

  test.each([
    [{ schedule: weekly }, '2025-02-10', 7],
    [{ schedule: weekly, infoDate: '@runDate - 1' }, '2025-02-09', 7],
    [{ schedule: monthly }, '2025-02-01', 28],
    [{ schedule: monthly, infoDate: '@runDate - 1' }, '2025-02-28', 28],
    [{ schedule: { type: 'monthly', days: [15] }, infoDate: '@runDate' }, '2025-02-15', 31],
  ])('%j is warned of, and the hint makes it read the period', async (timing, date, days) => {
    const keys = { ...timing, sql: COUNT };
    const [warning, ...others] = await warningsOf(withTable(keys));
    expect(warning).toMatchObject({ code: 'ONE_DAY_OF_PERIOD', severity: 'warning', job: 'shop.t', line: 9 });
    expect(others).toEqual([]);

    const everyDay = "\n  orders: { start: 2025-01-01, sql: 'select 1 as id', transient: true }";
    const box = shop(`${everyDay}\n  t: ${JSON.stringify(following(warning.hint, keys))}`);
    expect(await warningsOf(box)).toEqual([]);
    await box.build({ date: '2025-03-01' });
    expect(await box.values(`select n from t where info_date = '${date}'`)).toEqual([days]);
  });

  test.each([
    ['says that one day is meant', { schedule: weekly, inputs: { orders: { from: '@infoDate' } } }],
    ['takes the latest date', { schedule: monthly, inputs: { orders: { latest: true } } }],
    ['runs on working days', { schedule: { type: 'weekly', days: range(1, 5) }, infoDate: '@runDate' }],
    ['has no dates', { dated: false }],
  ])('is not one that %s', async (_, keys) => {
    expect(await codesOf(withTable({ ...keys, sql: COUNT }))).toEqual([]);
  });

  test('may be a sink', async () => {
    const sink = '\nsinks:\n  out: { type: csv, table: orders, path: out, schedule: { type: weekly, days: [1] } }';
    expect(await codesOf(shop(ORDERS + sink))).toEqual(['ONE_DAY_OF_PERIOD']);
  });
});

describe('SQL that asks for a date outside its window', () => {
  test.each([
    [`${COUNT} where info_date = @infoDate - 1`, "from: '@infoDate - 1'"],
    [`${COUNT} where info_date = '@{@infoDate - 1}'`, "from: '@infoDate - 1'"],
    [`${COUNT} where info_date > @infoDate - 7`, "from: '@infoDate - 6'"],
    [`${COUNT} o where @infoDate - interval 2 week <= o.info_date`, "from: '@infoDate - 14'"],
    [
      `${COUNT} where info_date between @infoDate - interval '1 month' and @infoDate`,
      "from: 'minusMonths(@infoDate, 1)'",
    ],
    [`${COUNT} where info_date >= date_trunc('month', @infoDate)`, "from: 'beginOfMonth(@infoDate)'"],
    [`${COUNT} where info_date in (@infoDate, @infoDate + 1)`, "to: '@infoDate + 1'"],
    [`${COUNT} where info_date <= @infoDate`, "from: '2000-01-01'"],
    [`${COUNT} where id > 0 and info_date = '2025-01-01'`, "from: '2025-01-01'"],
    ['select sum(total) filter (info_date = @infoDate - 7) as n from orders', "from: '@infoDate - 7'"],
    [
      `with o as (select info_date as day from orders) select count(*) from o where day = @infoDate - 1`,
      "from: '@infoDate - 1'",
    ],
  ])('%s is warned of until its hint is followed', async (sql, fix) => {
    const warnings = await warningsOf(withTable({ sql }));
    expect(warnings).toMatchObject([{ code: 'DATE_OUTSIDE_WINDOW', hint: expect.stringContaining(fix) }]);
    expect(await warningsOf(withTable(following(warnings[0].hint, { sql })))).toEqual([]);
  });

  test('may join a day with the one before', async () => {
    const sql = 'select count(*) from orders a join orders b on b.info_date = a.info_date - 1';
    expect(await warningsOf(withTable({ sql }))).toMatchObject([{ hint: expect.stringContaining("'@infoDate - 1'") }]);
  });

  test.each([
    [`${COUNT} where info_date = @infoDate`],
    [`${COUNT} where info_date >= @dateFrom and info_date <= @dateTo`],
    [`${COUNT} where info_date >= @infoDate and info_date < @infoDate + 1`],
    [`${COUNT} where info_date between '2020-01-01' and '9999-12-31'`],
    [`${COUNT} where placed >= @infoDate - 30`],
    [`${COUNT} where info_date > @infoDate - 7 and info_date < @infoDate`, WEEK],
    [`${COUNT} where info_date <= @infoDate`, WEEK],
    [`${COUNT} where info_date = @infoDate - 3`, { orders: { latest: true } }],
    ["select case when info_date = '2025-01-01' then 0 else total end as n from orders"],
    ['select count(*) from (select placed as info_date from orders) where info_date = @infoDate - 1'],
    ['with orders as (select @infoDate - 1 as info_date) select count(*) from orders where info_date = @infoDate - 1'],
  ])('is not %s', async (sql, inputs) => {
    expect(await warningsOf(withTable({ sql, inputs }))).toEqual([]);
  });
});

describe("SQL that returns several dates under the date column's name", () => {
  test.each([
    'select info_date, sum(total) as revenue from orders group by all',
    'from orders',
    'select o.* from orders o where info_date >= @infoDate - 6',
    'with sums as (select info_date, count(*) as n from orders group by all) from sums',
  ])('%s is warned of', async (sql) => {
    expect(await codesOf(withTable({ sql, inputs: WEEK }))).toEqual(['DATES_OVERWRITTEN']);
  });

  test('is not mended by a transformation, which comes too late to see them', async () => {
    const keys = { sql: 'from orders', inputs: WEEK, transformations: { day: 'info_date' } };
    expect(await codesOf(withTable(keys))).toEqual(['DATES_OVERWRITTEN']);
  });

  test.each([
    { sql: 'select info_date as day, sum(total) as revenue from orders group by all' },
    { sql: 'select * exclude (info_date) from orders' },
    { sql: 'select * rename (info_date as day) from orders' },
    { sql: 'select max(info_date) as info_date from orders' },
    { sql: 'from (select *, sum(total) over () as week from orders) where info_date = @infoDate' },
    { sql: 'from orders where info_date = (select max(info_date) from orders)' },
    { sql: 'from orders qualify row_number() over (partition by id order by info_date desc) = 1' },
    { sql: 'from orders', select: ['id'] },
    { sql: 'from orders', storage: { dateColumn: 'week' } },
    { sql: 'from orders', inputs: { orders: { latest: true } } },
    { sql: 'from orders', inputs: undefined },
    { steps: [{ sql: 'from orders' }, { sql: 'select count(distinct info_date) as days from previous' }] },
  ])('is not %j', async (keys) => {
    expect(await warningsOf(withTable({ inputs: WEEK, ...keys }))).toEqual([]);
  });
});

describe('SQL that depends on the clock or on chance', () => {
  test.each([
    ...['now()', 'CURRENT_DATE', 'current_timestamp', 'today()', "age(date '2000-01-01')", 'random()', 'uuid()'].map(
      (call) => ({ sql: `select ${call} as x` }),
    ),
    { sql: 'from orders using sample 10%' },
    { sql: 'from orders', filters: ['placed < current_date'] },
    { sql: 'from orders', transformations: { seen: 'now()' } },
    { sql: 'from orders', expect: [{ name: 'past', sql: 'placed < now()', action: 'drop' }] },
  ])('%j is warned of', async (keys) => {
    expect(await codesOf(withTable(keys))).toEqual(['NOT_REPEATABLE']);
  });

  test.each([
    { sql: "select 'now()' as now, o.current_date, random as r from orders o -- random()" },
    { sql: 'select age(@infoDate, born) as age from orders' },
    { sql: 'from orders', expect: [{ name: 'past', sql: 'placed < now()' }] },
  ])('is not %j', async (keys) => {
    expect(await warningsOf(withTable(keys))).toEqual([]);
  });

  test('is shown at its line, in a definition or in a file of its own', async () => {
    const box = shop('\n  a:\n    sql: |\n      select 1,\n        now()\n  b: { sql: b.sql }', {
      'b.sql': '-- Å comment.\nselect\n  random()',
    });
    expect(await warningsOf(box)).toMatchObject([
      { file: box.path('pipeline.yaml'), line: 8 },
      { file: box.path('b.sql'), line: 3 },
    ]);
  });
});

describe("a window that reaches beyond its input's retain", () => {
  const retained = (days, keys) => withTable({ sql: COUNT, ...keys }, `\n    retain: ${days}d`);
  const LAST_MONTH = {
    schedule: { type: 'monthly', days: [1] },
    infoDate: 'beginOfMonth(minusMonths(@runDate, 1))',
    inputs: { orders: { to: 'endOfMonth(@infoDate)' } },
  };

  test.each([
    [{ inputs: WEEK }, 7],
    [{ inputs: WEEK, delayDays: 2 }, 9],
    [LAST_MONTH, 32],
  ])('%j needs %i days, and the hint says so', async (keys, days) => {
    expect(await warningsOf(retained(days - 1, keys))).toMatchObject([
      { code: 'WINDOW_BEYOND_RETAIN', hint: expect.stringContaining(`retain: ${days}d`) },
    ]);
    expect(await warningsOf(retained(days, keys))).toEqual([]);
  });

  test.each([{ latest: true }, { from: '2025-01-01' }])('%j has no limit until it is given one', async (window) => {
    const [warning] = await warningsOf(retained(3, { inputs: { orders: window } }));
    expect(warning).toMatchObject({
      code: 'WINDOW_BEYOND_RETAIN',
      hint: expect.stringContaining("from: '@infoDate - 2'"),
    });
    expect(await warningsOf(retained(3, { inputs: { orders: { ...window, from: '@infoDate - 2' } } }))).toEqual([]);
  });

  test('is followed through a transient table', async () => {
    const keys = { sql: 'select count(*) from paid', inputs: { paid: WEEK.orders } };
    const box = withTable(keys, '\n    retain: 3d\n  paid: { transient: true, sql: from orders }');
    expect(await warningsOf(box)).toMatchObject([{ job: 'shop.t', message: expect.stringContaining('orders keeps') }]);
  });

  test('is not that of a merge which takes each date once', async () => {
    const keys = { dated: false, sql: 'from orders', inputs: { orders: { incremental: true } } };
    expect(await warningsOf(retained(3, keys))).toEqual([]);
  });
});

describe('files that one pipeline archives and another reads', () => {
  const loading = (name, path, table) =>
    `name: ${name}\nsources: { landing: { type: files, path: ${path} } }\ntables:\n  orders: { source: landing, ${table} }`;
  const project = (path, files) =>
    sandbox({
      'headrace.yaml': 'pipelines: [a, b]',
      'a/pipeline.yaml': loading('a', '../landing', "files: 'orders_{yyyyMMdd}.csv', archive: done"),
      'b/pipeline.yaml': loading('b', path, `files: '${files}'`),
      ...orders(3, 1),
    });

  test('fail validate and nothing else, until the hint is followed', async () => {
    const box = project('../landing', 'orders_{yyyyMMdd}*.csv');
    const { code, json } = await box.cli('validate', '--json');
    expect(code).toBe(1);
    expect(json()).toMatchObject({
      valid: false,
      warnings: [
        { code: 'SHARED_FILES_ARCHIVED', severity: 'error', job: 'a.orders', file: 'a/pipeline.yaml', line: 4 },
      ],
    });
    await box.build({ jobs: ['a.orders'] });

    const [, query] = /with (sql: .*)\.$/.exec(json().warnings[0].hint);
    await box.write({ 'b/pipeline.yaml': `name: b\ntables:\n  orders: { ${query} }` }).build();
    expect(await warningsOf(box)).toEqual([]);
    expect(await box.values('select id from b.orders')).toEqual([1n]);
  });

  test('are found from a folder further up, and when only the archiving pipeline is opened', async () => {
    const box = project('..', 'landing/orders_{yyyyMMdd}.csv');
    expect(await warningsOf(box, { pipeline: box.path('a') })).toMatchObject([{ code: 'SHARED_FILES_ARCHIVED' }]);
  });

  test.each([
    ['../landing', 'returns_{yyyyMMdd}.csv'],
    ['../landing2', 'orders_{yyyyMMdd}.csv'],
    ['../landing/done', 'orders_{yyyyMMdd}.csv'],
  ])('are not %s/%s', async (path, files) => {
    expect(await warningsOf(project(path, files))).toEqual([]);
  });
});

test('validate prints each warning with its place and its fix, and still succeeds', async () => {
  const { code, stdout } = await withTable({ sql: 'select now() as seen' }).cli('validate');
  expect(code).toBe(0);
  expect(stdout.split('\n')).toEqual([
    'pipeline.yaml:9: warning: tables.t.sql: now() depends on the clock, so a rebuild gives other rows.',
    '  Write @infoDate for the date that is built.',
    'shop is valid: 2 tables, 0 sinks.',
    '',
  ]);
});

const EXAMPLES = ['pipelines', 'templates'].flatMap((parent) =>
  readdirSync(join(ROOT, parent), { recursive: true })
    .filter((path) => /(^|[\\/])pipeline\.(yaml|ts)$/.test(path))
    .map((path) => join(parent, path)),
);

test.each(EXAMPLES)('%s has no warning', async (path) => {
  expect(await warningsOf(sandbox(), { pipeline: join(ROOT, path), lake: sandbox().dir })).toEqual([]);
});

test('a window that ends near the end of the calendar does not stop the definition from loading', async () => {
  const box = withTable({ sql: COUNT, inputs: { orders: { to: '@infoDate + 2900000' } } });
  expect(await warningsOf(box)).toEqual([]);
});
