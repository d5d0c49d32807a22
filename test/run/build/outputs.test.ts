import { describe, expect, test } from 'vitest';
import { DAILY, lines, ORDERS, orders, shop } from '../../support/sandbox.js';

describe('several outputs', () => {
  const split = () =>
    shop(
      `${ORDERS}
    outputs:
      ids: { select: [id] }
      metrics: { sql: select sum(total)::int as n from previous, expect: [{ name: small, sql: n < 100, action: fail }] }
  doubled: { sql: select 2 * n as n from metrics }`,
      orders(3, 1),
    );
  const correct = (box, total) => box.write({ 'landing/orders_20250301.csv': `id,total\n1,${total}` });
  const worked = (report) => lines(report).filter((line) => !line.endsWith('waiting'));

  test('are planned and committed together, and each travels only if it changed', async () => {
    const box = split();
    expect(worked(await box.plan())).toEqual(
      ['orders', 'ids', 'metrics', 'doubled'].map((name) => `${name} 03-01 planned`),
    );
    await box.build();
    expect(worked(await correct(box, 5).run())).toEqual([
      'orders 03-01 built',
      'ids 03-01 unchanged',
      'metrics 03-01 built',
      'doubled 03-01 built',
    ]);
    expect(worked(await box.run())).toEqual([]);
    expect(worked(await box.run({ jobs: ['ids'], force: true }))).toHaveLength(3);
  });

  test('none is committed if one fails', async () => {
    const box = await split().build();
    expect(worked(await correct(box, 500).run())).toEqual([
      'orders 03-01 failed',
      'ids 03-01 blocked',
      'metrics 03-01 blocked',
    ]);
    expect(await box.values('select total from orders')).toEqual(['1.00']);
  });

  test('are rolled back and skipped together', async () => {
    const box = await correct(await split().build(), 5).build();
    await expect(box.use((project) => project.rollback('metrics', '2025-03-01'))).rejects.toThrow(
      'is an output of orders',
    );
    await box.use((project) => project.rollback('orders', '2025-03-01'));
    expect(await (await box.build()).values('select n from doubled')).toEqual([2]);
    await box.use((project) => project.skip('orders', '2025-03-02'));
    expect((await box.use((project) => project.why('ids', '2025-03-02'))).state).toBe('skipped');
  });
});

describe('shaping', () => {
  const ROWS = `\n  t: { dated: false, sql: "from (values (1, 'a', 0), (1, 'b', 0), (2, null, 0), (2, null, 0)) v(k, v, z)" }`;

  test('distinct keeps the same row whatever the order, and counts the others', async () => {
    const box = shop(`${ROWS}\n  u: { dated: false, sql: from t, distinct: [k], drop: [z, absent], rename: { v: w } }`);
    expect((await box.run()).tasks[1]).toMatchObject({ rows: 2, dropped: 2 });
    expect(await box.query('from u order by k')).toEqual([
      { k: 1, w: 'b' },
      { k: 2, w: null },
    ]);
  });

  test('applies to an input too', async () => {
    const input = '{ filters: [k = 2], distinct: true, select: [k], rename: { k: id } }';
    const box = await shop(`${ROWS}\n  u: { dated: false, sql: from t, inputs: { t: ${input} } }`).build();
    expect(await box.query('from u')).toEqual([{ id: 2 }]);
  });

  test("distinct looks only at the columns that stay, among which is an input's date", async () => {
    const box = shop(
      `${ORDERS}
  u: { dated: false, sql: select id from orders, inputs: { orders: { select: [id], distinct: true } } }`,
      { 'landing/orders_20250301.csv': 'id,total\n1,1\n1,2', 'landing/orders_20250302.csv': 'id,total\n1,3' },
    );
    expect(await (await box.build()).values('from u')).toEqual([1n, 1n]);
  });

  test('shared steps apply to every input and every result, before its contract', async () => {
    const box = shop(
      `${ORDERS}
  ids: { sql: select id from orders, columns: { seen: boolean } }
  plain: { sql: select id from orders, sharedSteps: false }
eachInput: [{ sql: select * replace (id * 10 as id) from previous }]
eachOutput: [{ sql: 'select *, true as seen from previous' }]`,
      orders(3, 1),
    );
    await box.build();
    expect(await box.query('select ids.id, seen, plain.id as plain from ids, plain')).toEqual([
      { id: 100n, seen: true, plain: 10n },
    ]);
  });
});

test('a transient table stores nothing, and corrections travel through it', async () => {
  const box = shop(
    `${ORDERS}${DAILY}
    transient: true
  doubled: { transient: true, typescript: doubled.ts, inputs: [daily] }
  total: { dated: false, sql: select sum(n)::int as n from doubled }
sinks:
  export: { type: csv, table: daily, path: out, select: [revenue] }`,
    { ...orders(3, 1, 2), 'doubled.ts': 'export const run = ({ sql }) => sql`select 2 * revenue as n from daily`;' },
  );
  await box.build();
  await box.write({ 'landing/orders_20250301.csv': 'id,total\n1,10' });
  await box.build({ jobs: ['orders'] });
  expect(await box.values('select revenue from daily order by info_date')).toEqual(['1.00', '2.00']);
  await box.build();
  expect(await box.values('from total')).toEqual([24]);
  expect(box.read(`out/${box.files('out')[0]}`)).toContain('10.00');
  expect(box.files('.headrace/shop').filter((path) => /^(daily|doubled)/.test(path))).toEqual([]);
});

test('jobs are picked by tag, and with what is before or after them', async () => {
  const box = shop(`
  a: { dated: false, sql: select 1 }
  b: { dated: false, sql: from a, tags: [core] }
  c: { dated: false, sql: from b }
  d: { dated: false, sql: select 2, tags: [core] }`);
  const picked = async (...jobs) => (await box.plan({ jobs })).tasks.map(({ job }) => job).join('');
  expect([await picked('*b'), await picked('b*'), await picked('core'), await picked('*tag:core*')]).toEqual([
    'ab',
    'bc',
    'bd',
    'abcd',
  ]);
  await expect(picked('tag:cor')).rejects.toMatchObject({ hint: 'Did you mean "core"?' });
});

describe('storage', () => {
  const stored = (
    storage,
    sql = 'select range::int as n, md5(range::varchar) as h, range % 2 as g from range(40000)',
  ) => shop(`\n  t: { dated: false, sql: "${sql}", storage: ${storage} }`).build();

  test('sorts, sizes and compresses files within further folders', async () => {
    const box = await stored('{ sortBy: [n desc], fileSize: 100KB, compression: zstd, partitionBy: [g] }');
    const files = box.dataFiles('.headrace/shop/t');
    expect(new Set(files.map((path) => path.split('/')[1]))).toEqual(new Set(['g=0', 'g=1']));
    expect(files.length).toBeGreaterThan(3);
    expect(
      await box.values(
        `select distinct compression from parquet_metadata('${box.path('.headrace/shop/t', files[0])}')`,
      ),
    ).toEqual(['ZSTD']);
    expect(await box.values('select n from t where g = 0')).toEqual(
      Array.from({ length: 20000 }, (_, i) => 39998 - 2 * i),
    );
    expect(await box.outcomes({ force: true })).toEqual(['t unchanged']);
  });

  test('a value never becomes a path', async () => {
    const box = await stored('{ partitionBy: [g] }', "from (values ('../../x'), (null), ('a::b')) v(g)");
    expect(box.dataFiles('.headrace/shop/t').map((path) => path.split('/').length)).toEqual([3, 3, 3]);
    expect(await box.values('from t order by g')).toEqual(['../../x', 'a::b', null]);
  });

  test('a table moves to another location, with the rows of files that have gone', async () => {
    const box = await shop(ORDERS, orders(3, 1)).build();
    box.remove('landing/orders_20250301.csv');
    await box
      .edit('pipeline.yaml', 'columns:', 'storage: { location: elsewhere }\n    columns:')
      .build({ force: true });
    box.remove('.headrace/shop');
    expect(box.dataFiles('elsewhere/shop/orders')).toHaveLength(1);
    expect(await box.values('select id from orders')).toEqual([1n]);
  });
});
