import { gzipSync } from 'node:zlib';
import { statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DAILY, lines, MONTHLY, orders, ORDERS, range, shop } from '../support/sandbox.js';

const FIRST = 'landing/orders_20250201.csv';
const february = (days = range(1, 28)) => shop(`${ORDERS}${DAILY}${MONTHLY}\nend: 2025-02-28`, orders(2, ...days));
const oneDay = (rest = '', content = 'id,total\n1,1.00\n2,2.00\n') =>
  shop(`${ORDERS}${rest}${DAILY}\nend: 2025-02-01`, { [FIRST]: content }).build();
const ids = (box) => box.values('select id::int from orders order by id');

test('a correction of any age rebuilds its day and the windows over it, and a second run does nothing', async () => {
  const box = await february().build();
  box.today = '2035-01-01';
  expect(await box.outcomes()).toEqual([]);

  box.edit('landing/orders_20250214.csv', '14.00', '15.00');
  const planned = await box.plan();
  const report = await box.run();
  expect(lines(report)).toEqual(['orders 02-14 built', 'daily 02-14 built', 'monthly 02-01 built']);
  expect(report.tasks.map(({ reason }) => reason)).toEqual(['source-changed', 'input-changed', 'input-changed']);
  expect(planned.tasks.map(({ job, date, reason }) => [job, date, reason])).toEqual(
    report.tasks.map(({ job, date, reason }) => [job, date, reason]),
  );
  expect(await box.values('select revenue from monthly')).toEqual(['407.00']);
});

test('a month with a missing day waits, and builds once the day arrives', async () => {
  const box = february(range(1, 28).filter((day) => day !== 9));
  const first = await box.run();
  expect(first.status).toBe('succeeded');
  expect(first.tasks.at(-1)).toMatchObject({
    job: 'monthly',
    outcome: 'waiting',
    detail: 'waits for daily 2025-02-09',
  });

  const second = await box.write(orders(2, 9)).run();
  expect(lines(second)).toEqual(['orders 02-09 built', 'daily 02-09 built', 'monthly 02-01 built']);
  expect(second.tasks[0].reason).toBe('late');
  expect(await box.values('select revenue from monthly')).toEqual(['406.00']);
});

test('an edit that keeps the row count, the size and the modification time is noticed', async () => {
  const box = shop(`${ORDERS}${DAILY}\nend: 2025-02-01`, orders(2, 1));
  utimesSync(box.path(FIRST), 1e9, 1e9);
  await box.build();
  box.edit(FIRST, '1.00', '9.00');
  utimesSync(box.path(FIRST), 1e9, 1e9);
  expect(statSync(box.path(FIRST)).mtimeMs).toBe(1e12);
  expect(await box.outcomes()).toEqual(['orders 02-01 built', 'daily 02-01 built']);
});

test.each([
  ['touched', (box) => utimesSync(box.path(FIRST), 1, 1)],
  ['reordered', (box) => box.write({ [FIRST]: 'id,total\n2,2.00\n1,1.00\n' })],
  ['respelt', (box) => box.write({ [FIRST]: 'TOTAL;Id\r\n"1.0";1\r\n2;2' })],
  ['renamed', (box) => box.rename(FIRST, 'landing/orders_20250201_final.csv')],
])('a file that is only %s rebuilds nothing after it, and stores nothing', async (_, change) => {
  const box = await oneDay();
  const stored = box.dataFiles('.headrace/shop');
  change(box);
  expect(await box.outcomes()).toEqual(['orders 02-01 unchanged']);
  expect(await box.outcomes()).toEqual([]);
  expect(box.dataFiles('.headrace/shop')).toEqual(stored);
});

test.each([
  ['values swapped between rows', '1,1\n2,2', '1,2\n2,1'],
  ['other duplicates', '1,1\n1,1\n2,2', '1,1\n2,2\n2,2'],
  ['a NULL in another column', '1,', ',1'],
])('%s are a change', async (_, before, after) => {
  const box = await oneDay('', `id,total\n${before}`);
  expect(await box.write({ [FIRST]: `id,total\n${after}` }).outcomes()).toContain('orders 02-01 built');
});

test('a correction stops at the first table whose rows it does not change', async () => {
  const box = await february().build();
  box.edit(FIRST, '1,', '77,');
  expect(await box.outcomes()).toEqual(['orders 02-01 built', 'daily 02-01 unchanged']);
});

describe('the files of a date', () => {
  const second = { 'landing/orders_20250201_b.csv': 'id,total\n3,3.00\n' };

  test('a new one adds its rows and a changed one replaces its own, and other parts are linked', async () => {
    const box = await (await oneDay()).write(second).build();
    await box.edit('landing/orders_20250201_b.csv', '3,', '4,').build();
    expect(await ids(box)).toEqual([1, 2, 4]);
    const firstParts = box.files('.headrace/shop/orders').filter((name) => name.endsWith('part-0.parquet'));
    expect(firstParts).toHaveLength(3);
    expect(firstParts[0]).toMatch(/^info_date=2025-02-01\/v=[\w-]+\/part-0\.parquet$/);
    expect(new Set(firstParts.map((name) => statSync(box.path('.headrace/shop/orders', name)).ino)).size).toBe(1);
  });

  test('one that has gone keeps its rows, also through a late file and a forced rebuild', async () => {
    const box = await oneDay();
    box.remove(FIRST);
    expect(await box.outcomes()).toEqual([]);
    expect(await box.outcomes({ force: true })).toEqual(['orders 02-01 unchanged', 'daily 02-01 unchanged']);
    await box.write(second).build({ force: true });
    expect(await ids(box)).toEqual([1, 2, 3]);
  });

  test('a row that moves between two is afterwards kept with the right one', async () => {
    const box = await (await oneDay()).write(second).build();
    box.write({ [FIRST]: 'id,total\n1,1\n3,3\n', 'landing/orders_20250201_b.csv': 'id,total\n2,2\n' });
    expect(await box.outcomes()).toEqual(['orders 02-01 unchanged']);
    box.remove(FIRST);
    await box.write({ 'landing/orders_20250201_b.csv': 'id,total\n' }).build();
    expect(await ids(box)).toEqual([1, 3]);
  });

  test('a copy is a second file, but one moved over another is not', async () => {
    const box = await oneDay();
    await box.write({ 'landing/orders_20250201_b.csv': box.read(FIRST) }).build();
    expect(await ids(box)).toEqual([1, 1, 2, 2]);
    await box.write(second).build();
    box.rename('landing/orders_20250201_b.csv', FIRST);
    expect(await ids(await box.build())).toEqual([3]);
  });

  test('with onRemoved: delete the table mirrors its source, but not a source that is missing', async () => {
    const box = await (await oneDay('\n    onRemoved: delete')).write(second).build();
    box.rename('landing', 'unmounted');
    expect(await box.failure()).toMatchObject({ code: 'SOURCE_MISSING' });
    expect(await ids(box)).toEqual([1, 2, 3]);
    box.rename('unmounted', 'landing');
    box.remove(FIRST);
    expect(await ids(await box.build())).toEqual([3]);
    box.remove('landing/orders_20250201_b.csv');
    expect(await (await box.build()).query('select orders from daily')).toEqual([{ orders: 0n }]);
  });

  test('steps after a source see the rows of files that have gone', async () => {
    const box = await oneDay('\n    sql: select max(id) as id, sum(total) as total from previous');
    box.remove(FIRST);
    await box.write(second).build();
    expect(await box.values('select total from orders')).toEqual(['6.00']);
    await box.edit('pipeline.yaml', 'sum(total) as total', 'sum(total) * 2 as total').build({ refresh: true });
    expect(await box.values('select total from orders')).toEqual(['12.00']);
  });

  test('rows that have lost their file follow a new definition if they can', async () => {
    const box = await oneDay();
    box.remove(FIRST);
    await box
      .edit('pipeline.yaml', "'decimal(12,2)' }", "'decimal(14,3)' }\n    filters: [id > 1]")
      .build({ refresh: true });
    expect(await box.values('select total from orders')).toEqual(['2.000']);
  });

  test('rows that have lost their file and were filtered out come back without the filter', async () => {
    const box = await oneDay();
    const before = await ids(box);
    box.remove(FIRST);
    await box.edit('pipeline.yaml', 'columns:', 'filters: [id > 100]\n    columns:').build({ refresh: true });
    expect(await ids(box)).toEqual([]);
    expect(await ids(await box.edit('pipeline.yaml', 'id > 100', 'id > 0').build({ refresh: true }))).toEqual(before);
  });

  test('rows that have lost their file do not pass as read under other settings', async () => {
    const box = await oneDay();
    box.remove(FIRST);
    box.edit('pipeline.yaml', 'columns:', 'read: { encoding: windows-1252 }\n    columns:');
    expect(await box.outcomes({ refresh: true })).toEqual(['orders 02-01 skipped']);
  });

  test('a file that is packed where it lies is the same file', async () => {
    const box = (await oneDay()).edit('pipeline.yaml', '*.csv', '*.csv*');
    box.write({ [`${FIRST}.gz`]: gzipSync(box.read(FIRST)) }).remove(FIRST);
    expect(await box.outcomes()).toEqual(['orders 02-01 unchanged']);
  });

  test('a file that the pattern no longer matches makes way for those that it does', async () => {
    const box = (await oneDay()).edit('pipeline.yaml', 'orders_{', 'clean_{');
    expect(await ids(await box.write({ 'landing/clean_20250201.csv': 'id,total\n7,1' }).build())).toEqual([7]);
  });

  test('a rollback holds when the file is only touched, and follows a rename', async () => {
    const box = await oneDay();
    const [before, renamed] = [await ids(box), 'landing/orders_20250201_z.csv'];
    box.rename(FIRST, renamed);
    await (await box.build()).write({ [renamed]: 'id,total\n7,1' }).build();
    await box.use((project) => project.rollback('orders', '2025-02-01'));
    expect(await ids(await box.write({ [renamed]: 'id,total\n7,1' }).build())).toEqual(before);
    expect(await ids(await box.write({ [renamed]: 'id,total\n8,1' }).build())).toEqual([8]);
  });

  test('a forced rebuild fails if both the file and the stored rows are lost', async () => {
    const box = await oneDay();
    box.remove(FIRST);
    box.remove('.headrace/shop/orders');
    expect((await box.failure({ force: true })).code).toBe('IO_FAILED');
  });

  test('rows that have lost their file and do not fit leave the partition outdated, and whole', async () => {
    const box = await oneDay();
    const before = await ids(box);
    box.remove(FIRST);
    box.edit('pipeline.yaml', 'id: bigint', 'id: date');
    expect(await box.outcomes({ refresh: true })).toEqual(['orders 02-01 skipped']);
    expect((await box.run()).outdated).toMatchObject([
      { job: 'orders', partitions: 1, by: 'kept-rows' },
      { job: 'daily', by: 'inputs' },
    ]);
    expect(await box.write({ 'landing/orders_20250201_b.csv': 'id,total\n' }).failure()).toMatchObject({
      code: 'CANNOT_CARRY_ROWS',
    });
    expect(await ids(box)).toEqual(before);
  });
});

describe('a changed definition', () => {
  const tenDays = (rest = DAILY, files = {}) => {
    const box = shop(`${ORDERS}${rest}\ntrackDays: 2`, { ...orders(3, ...range(1, 10)), ...files });
    box.today = '2025-03-10';
    return box.build();
  };

  test('rebuilds the tracked days, counts the older ones, and --refresh rebuilds those', async () => {
    const box = (await tenDays()).edit('pipeline.yaml', 'sum(total)', 'sum(total) * 2');
    const report = await box.run();
    expect(lines(report)).toEqual(['daily 03-09 built', 'daily 03-10 built']);
    expect(report.tasks[0].reason).toBe('definition-changed');
    expect(report.outdated).toEqual([{ pipeline: 'shop', job: 'daily', partitions: 8 }]);
    expect(await box.edit('landing/orders_20250302.csv', '2.00', '3.00').outcomes()).toEqual([
      'orders 03-02 built',
      'daily 03-02 built',
    ]);
    expect(await box.outcomes({ refresh: true })).toHaveLength(7);
    expect(await box.run()).toMatchObject({ tasks: [], outdated: [] });
  });

  test('is not layout, comments, descriptions or limits', async () => {
    const box = await tenDays();
    box.edit(
      'pipeline.yaml',
      'sql: select count(*) as orders,',
      'description: x\n    retries: 0\n    sql: select /* all */  count( * ) as orders ,',
    );
    expect(await box.run()).toMatchObject({ tasks: [], outdated: [] });
  });

  test('includes a wider window, which does not count as changed inputs', async () => {
    const box = (await tenDays()).edit(
      'pipeline.yaml',
      '  daily:',
      "  daily:\n    inputs: { orders: { from: '@infoDate - 3' } }",
    );
    expect(await box.outcomes()).toEqual(['daily 03-09 built', 'daily 03-10 built']);
  });

  test("includes code's local imports, but not their comments or place", async () => {
    const files = {
      't.ts': "import { n } from './n';\nexport const run = () => [{ n }];",
      'n.ts': 'export const n = 1;',
    };
    const box = await tenDays('\n  t: { typescript: t.ts, inputs: [orders] }', files);
    expect(await box.write({ 'n.ts': '// One.\nexport const n: number = 1;' }).outcomes()).toEqual([]);
    expect(await box.write({ 'n.ts': 'export const n = 2;' }).outcomes()).toEqual(['t 03-09 built', 't 03-10 built']);
  });

  test.each([
    ['', 2, 8],
    ['trigger: always', 10, 0],
    ['trigger: never', 0, 0],
  ])('a changed whole table, read with "%s", rebuilds %i days and outdates %i', async (trigger, rebuilt, outdated) => {
    const rest = `\n  rate: { dated: false, source: landing, files: rate.csv }\n  t:\n    inputs: { rate: { ${trigger} } }\n    sql: select total * r as x from orders, rate`;
    const box = await tenDays(rest, { 'landing/rate.csv': 'r\n1' });
    const report = await box.write({ 'landing/rate.csv': 'r\n2' }).run();
    expect(report.tasks.filter(({ job }) => job === 't')).toHaveLength(rebuilt);
    expect(report.outdated[0]?.partitions ?? 0).toBe(outdated);
  });
});

describe('rollback', () => {
  test('holds until the source changes again, and dependants follow', async () => {
    const box = await february().build();
    await box.edit(FIRST, '1.00', '1000.00').build();
    await box.use((project) => project.rollback('orders', '2025-02-01'));
    expect(await box.outcomes()).toEqual(['daily 02-01 built', 'monthly 02-01 built']);
    expect(await box.values('select revenue from monthly')).toEqual(['406.00']);
    expect(await box.outcomes()).toEqual([]);
    await box.edit(FIRST, '1000.00', '2.00').build();
    expect(await box.values('select revenue from monthly')).toEqual(['407.00']);
  });

  test('goes further back each time, forward by name, and gives way to --force', async () => {
    const box = await oneDay('', 'id,total\n1,1');
    for (const id of [2, 3]) await box.write({ [FIRST]: `id,total\n${id},1` }).build();
    const back = async (options) =>
      ids((await box.use((project) => project.rollback('orders', '2025-02-01', options))) && box);
    expect([await back(), await back(), await back({ to: '2' })]).toEqual([[2], [1], [2]]);
    await expect(back({ to: '9' })).rejects.toThrow(/no version 9/);
    expect(await ids(await box.build({ force: true }))).toEqual([3]);
    const history = await box.use((project) => project.history('orders', '2025-02-01'));
    expect(history.map(({ current }) => current)).toEqual([false, false, false, true]);
  });

  test('of a derived table holds although its input is newer', async () => {
    const box = await (await oneDay()).edit(FIRST, '2.00', '5.00').build();
    await box.use((project) => project.rollback('daily', '2025-02-01'));
    expect(await box.outcomes()).toEqual([]);
    expect(await box.values('select revenue from daily')).toEqual(['3.00']);
  });
});

test('a skipped date counts as empty, until its data arrives', async () => {
  const box = await february(range(1, 27)).build();
  await box.use((project) => project.skip('orders', '2025-02-28'));
  await expect(box.use((project) => project.skip('orders', '2025-02-27'))).rejects.toThrow(/is built/);
  expect(await box.outcomes()).toEqual(['daily 02-28 built', 'monthly 02-01 built']);
  expect(await box.write(orders(2, 28)).outcomes()).toEqual([
    'orders 02-28 built',
    'daily 02-28 built',
    'monthly 02-01 built',
  ]);
});

test('skipping sets a failed file aside, but not one that was never tried', async () => {
  const box = shop(ORDERS, { [FIRST]: 'id,total\nx,1' });
  await box.run();
  box.write(orders(2, 2));
  for (const date of ['2025-02-01', '2025-02-02']) await box.use((project) => project.skip('orders', date));
  expect(await box.outcomes()).toEqual(['orders 02-02 built']);
});

test('--undercover commits and leaves dependants alone, until the next real change', async () => {
  const box = (await oneDay()).edit(FIRST, '2.00', '5.00');
  expect(lines(await box.plan({ undercover: true }))).toEqual(['orders 02-01 planned']);
  expect(await box.outcomes({ undercover: true })).toEqual(['orders 02-01 built']);
  expect(await box.outcomes()).toEqual([]);
  expect(await box.values('select revenue from daily')).toEqual(['3.00']);
  await box.edit(FIRST, '5.00', '6.00').build();
  expect(await box.values('select revenue from daily')).toEqual(['7.00']);
});

test('a forced rebuild repairs a partition whose file was lost from the lake', async () => {
  const box = await oneDay();
  box.remove('.headrace/shop/orders');
  expect(await ids(await box.build({ force: true }))).toEqual([1, 2]);
});
