import { expect, test } from 'vitest';
import { AWKWARD, orders, ORDERS, shop } from '../../support/sandbox.js';

const INFERRED = "\n  t: { source: landing, files: '{yyyyMMdd}*.csv' }";
const day = (n, content) => ({ [`landing/2025030${n}.csv`]: content });
const changes = async (box, options) => (await box.run(options)).tasks.flatMap(({ schemaChanges }) => schemaChanges);

test('a forced rebuild infers afresh, so that a corrected odd value does not settle a type for ever', async () => {
  const box = await shop(INFERRED, { ...day(1, 'a\n09'), ...day(2, 'a\n1') }).build();
  await box.write(day(1, 'a\n9')).build({ force: true });
  expect((await box.types('t')).a).toBe('BIGINT');
});

test('a new column extends the table, reads as NULL in older partitions, and rebuilds nothing', async () => {
  const box = await shop(`${INFERRED}\nschemaPolicy: lenient`, day(1, 'a,b\n1,x')).build();
  expect(await changes(box.write(day(2, 'a,c\n2,true')))).toEqual([
    { column: 'c', change: 'added', to: 'boolean' },
    { column: 'b', change: 'removed', from: 'string' },
  ]);
  expect(await box.query('select * exclude (info_date) from t order by a')).toEqual([
    { a: 1n, b: 'x', c: null },
    { a: 2n, b: null, c: true },
  ]);
  expect(await box.run()).toMatchObject({ tasks: [], outdated: [] });
});

test.each([
  ['7', '1.25', ['7.00', '1.25']],
  ['1.5', '0.125', ['1.500', '0.125']],
  ['7', '12345678901234567890', ['7', '12345678901234567890']],
  ['1234', '0123', ['1234', '0123']],
  ['2025-01-01', '2025-01-01 10:00', ['2025-01-01 00:00:00', '2025-01-01 10:00:00']],
  ['', '5', [null, 5n]],
])('an inferred column that held "%s" widens for %s', async (before, after, values) => {
  for (const name of ['20250302', '20250301_b']) {
    const box = await shop(INFERRED, day(1, `k,v\n1,${before}`)).build();
    await box.write({ [`landing/${name}.csv`]: `k,v\n2,${after}` }).build();
    expect(await box.values('select v from t order by k')).toEqual(values);
  }
});

test('a stray word does not turn a column of numbers into text', async () => {
  const box = shop(INFERRED, { ...day(1, 'k,v\n1,1'), ...day(2, 'k,v\n2,n/a') });
  expect((await box.failure()).message).toMatch(/line 2: v: "n\/a" is not a bigint/);
});

test('old partitions stay readable after a declared column is widened or added', async () => {
  const box = await shop(ORDERS, orders(2, 1)).build();
  box.edit('pipeline.yaml', "'decimal(12,2)' }", "'decimal(20,4)', note: { type: string, optional: true } }");
  expect(await changes(box.write({ 'landing/orders_20250202.csv': 'id,total,note\n2,0.0001,hi' }))).toEqual([
    { column: 'total', change: 'retyped', from: 'decimal(12,2)', to: 'decimal(20,4)' },
    { column: 'note', change: 'added', to: 'string' },
  ]);
  expect(await box.query('select total, note from orders order by id')).toEqual([
    { total: '1.0000', note: null },
    { total: '0.0001', note: 'hi' },
  ]);
});

test('a nested field is reported by its path', async () => {
  const box = await shop(
    `${ORDERS}\n  t: { sql: "select [{a: id}] as s from orders" }\nend: 2025-02-02`,
    orders(2, 1),
  ).build();
  box.edit('pipeline.yaml', '{a: id}', '{b: true, a: id}').write(orders(2, 2));
  expect(await changes(box)).toEqual([{ column: 's.b', change: 'added', to: 'boolean' }]);
  expect(await box.values('select s from t order by info_date')).toEqual([[{ a: 1n, b: null }], [{ a: 2n, b: true }]]);
});

test('a type that cannot be widened stops, until every partition is rebuilt', async () => {
  const box = await shop(
    `${ORDERS}\n  t: { sql: select id as x from orders }\nend: 2025-03-31`,
    orders(3, 1, 31),
  ).build();
  box.edit('pipeline.yaml', 'id as x', 'id > 1 as x');
  expect(await box.failure()).toMatchObject({ code: 'SCHEMA_CONFLICT', hint: expect.stringMatching(/--refresh/) });
  expect(await box.values('select x from t order by info_date')).toEqual([1n, 31n]);
  expect(await (await box.build({ refresh: true })).values('select x from t order by info_date')).toEqual([
    false,
    true,
  ]);
});

test("the date column's name and format can be set, and changed", async () => {
  const box = await shop(`${ORDERS}\n    storage: { dateColumn: day, dateFormat: yyyy/MM/dd }`, orders(2, 1)).build();
  expect(await box.query('from orders')).toEqual([{ id: 1n, total: '1.00', day: '2025/02/01' }]);
  const [file] = box.dataFiles('.headrace/shop/orders');
  expect(file).toMatch(/^day=2025%2F02%2F01\/v=/);
  expect(
    await box.values(
      `select day from read_parquet('${box.path('.headrace/shop/orders', file)}', hive_partitioning = false)`,
    ),
  ).toEqual(['2025/02/01']);

  await box
    .edit('pipeline.yaml', /storage:.*/, '')
    .write(orders(2, 2))
    .build();
  expect(await box.values('select info_date from orders order by id')).toEqual(['2025-02-01', '2025-02-02']);
});

test('whatever a query returns is stored without loss', async () => {
  const sql = `select sum(n) as total, 18446744073709551615::ubigint as unsigned, 200::utinyint as byte, interval 90 minutes as span,
    '7c9e6679-7425-40de-944b-e07fc1f90ae7'::uuid as id, [sum(n)] as nested, [1, 2]::int[2] as fixed, '2025-01-01 00:00:00.000001'::timestamp_ns as fine
    from (values (9223372036854775807), (2)) v(n)`;
  const box = await shop('\n  t: { dated: false, sql: t.sql }\n  u: { dated: false, sql: u.sql }', {
    't.sql': sql,
    'u.sql': AWKWARD,
  }).build();
  expect(await box.query('from t')).toEqual([
    {
      total: '9223372036854775809',
      unsigned: '18446744073709551615',
      byte: 200,
      span: '01:30:00',
      id: '7c9e6679-7425-40de-944b-e07fc1f90ae7',
      nested: ['9223372036854775809'],
      fixed: [1, 2],
      fine: '2025-01-01 00:00:00.000001',
    },
  ]);
  expect(await box.query('from u')).toEqual(await box.query(AWKWARD));
  expect(await box.outcomes({ force: true })).toEqual(['t unchanged', 'u unchanged']);
  expect((await box.edit('t.sql', '.000001', '.000000001').failure()).message).toMatch(/fine has nanoseconds/);
});

test("a derived table's declared types are exact too", async () => {
  const box = shop('\n  t: { dated: false, sql: select 1.5 as x, columns: { x: int } }');
  expect(await box.failure()).toMatchObject({
    code: 'BAD_VALUE',
    message: expect.stringMatching(/x: "1.5" is not an int/),
  });
  expect(await (await box.edit('pipeline.yaml', '1.5', '2.0').build()).types('t')).toEqual({ x: 'INTEGER' });
});
