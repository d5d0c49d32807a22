/** How far an edit reaches, and that what it does not reach is shown as outdated, downstream too. */
import { expect, test } from 'vitest';
import { clean, loseLedger, march, rowsOf, setToday, verify, why } from '../support/histories.js';
import { range, shop } from '../support/sandbox.js';

const WEEK = march('orders', Object.fromEntries(range(1, 7).map((day) => [day, 'id,total\n1,10'])));

function week(more = '') {
  const box = shop(
    `
  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv' }
  daily: { sql: select sum(total)::int as n from orders }
  total: { dated: false, sql: select sum(n)::int as n from daily }
${more}`,
    WEEK,
  );
  box.today = '2025-03-07';
  return box.build();
}

const doubled = (box) => box.edit('pipeline.yaml', 'sum(total)::int', '2 * sum(total)::int');

test.each([
  ['--refresh', (box) => box.build({ refresh: true })],
  ['onChange: all', (box) => box.edit('pipeline.yaml', 'name: shop', 'name: shop\nonChange: all').build()],
])('the run names %s, which rebuilds the older dates and so their readers', async (hint, follow) => {
  const box = doubled(await week());
  const { stdout } = await box.cli('run', '--date', box.today);
  expect(stdout).toContain(hint);
  expect(stdout).toContain('total: 1 partition is outdated, because an input is outdated');
  expect(await why(box, 'total')).toMatchObject({
    state: 'outdated',
    detail: 'daily 2025-03-01..2025-03-02 is outdated',
    notes: ['For the reason, type: headrace why daily 2025-03-01'],
  });

  await follow(box);
  expect(await box.values('from total')).toEqual([140]);
  expect((await box.run()).outdated).toEqual([]);
});

test('what is built from a date that has failed is not shown as built', async () => {
  const box = await week();
  await box.write({ 'landing/orders_20250302.csv': 'id,total\n1,2,3\n' }).run();
  const states = await box.use((project) => project.status({ date: box.today }));
  const unbuilt = states.flatMap(({ job, partitions }) =>
    partitions.filter(({ state }) => state !== 'built').map(() => job),
  );
  expect(unbuilt).toEqual(['orders', 'daily', 'total']);
});

const EXPORT = 'sinks:\n  export: { type: csv, table: daily, path: out }';

test('a sink with changed settings sends only what is new, and says how to send the rest', async () => {
  const box = (await week(EXPORT)).edit('pipeline.yaml', 'path: out', 'path: elsewhere');
  const { tasks, notes } = await box.run();
  expect(tasks).toEqual([]);
  expect(notes.join()).toMatch(/set onChange: all, or run with --force --jobs export/);

  await box.edit('pipeline.yaml', 'path: elsewhere', 'path: elsewhere, onChange: all').build();
  expect(box.files('elsewhere')).toHaveLength(7);
  expect(await box.outcomes()).toEqual([]);
});

test('a list of patterns follows a supplier that renames its files', async () => {
  const box = shop(
    "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', archive: done }",
    march('orders', { 30: 'id\n1' }),
  );
  await box.build();
  box.write({ 'landing/new/sales-2025-03-31.csv': 'id\n2\n' });
  box.edit('pipeline.yaml', "'orders_{yyyyMMdd}.csv'", "'new/sales-{yyyy-MM-dd}.csv'");
  expect((await box.run()).notes.join()).toMatch(
    /orders 2025-03-30 is outdated: .*only copy. List its pattern under files too/,
  );

  box.edit('pipeline.yaml', "'new/sales-{yyyy-MM-dd}.csv'", "['new/sales-{yyyy-MM-dd}.csv', 'orders_{yyyyMMdd}.csv']");
  expect(await box.run()).toMatchObject({ status: 'succeeded', outdated: [], notes: [] });
  expect(await rowsOf(box, 'from orders order by id')).toEqual(['1,2025-03-30', '2,2025-03-31']);
});

test('a pattern that matches nothing takes no rows away', async () => {
  const box = await week();
  await box.edit('pipeline.yaml', 'orders_{', 'ordres_{').run({ refresh: true });
  expect(await box.values('select count(*)::int from orders')).toEqual([7]);
  expect(await box.edit('pipeline.yaml', 'ordres_{', 'orders_{').run()).toMatchObject({
    status: 'succeeded',
    outdated: [],
  });
});

test('the run and why mention a file that has gone', async () => {
  const box = await week();
  box.remove('landing/orders_20250302.csv');
  const kept = /the source no longer has orders_20250302.csv. The rows are kept/;
  expect((await box.run()).notes.join()).toMatch(kept);
  expect((await why(box, 'orders', '2025-03-02')).notes.join()).toMatch(kept);
});

test('bad rows are counted on a date that is built', async () => {
  const box = shop(
    '\n  pay: { source: landing, files: pay.csv, dateColumn: day, start: 2025-03-02, maxRejected: 1, columns: { id: int } }',
    { 'landing/pay.csv': 'id,day\n1,2025-03-01\nx,2025-03-02\n3,2025-03-02\n' },
  );
  await box.build();
  expect(await rowsOf(box, 'select _line, info_date from pay__rejected')).toEqual(['3,2025-03-02']);
});

test('what was built from an expired date is outdated while an edit of its table stands', async () => {
  const box = shop(
    `
  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', retain: 2d }
  paid: { transient: true, sql: select total from orders }
  daily: { sql: select sum(total)::int as n from paid }
onChange: all`,
    WEEK,
  );
  setToday(box, '2025-03-07');
  await clean(await box.build());
  const { outdated } = await box.edit('pipeline.yaml', 'select total', 'select total * 2 as total').run();
  expect(outdated).toMatchObject([{ job: 'daily', partitions: 5 }]);
  expect((await box.edit('pipeline.yaml', 'select total * 2 as total', 'select total').run()).outdated).toEqual([]);
});

test('a table that loses its source keeps its rows until they are given up', async () => {
  const loaded = '{ dated: false, source: landing, files: o.csv, archive: done }';
  const box = await shop(`\n  orders: ${loaded}`, { 'landing/o.csv': 'id\n1\n' }).build();
  const { notes } = await box.edit('pipeline.yaml', loaded, '{ dated: false, sql: select 9 as id }').run();
  expect(notes.join()).toMatch(/only copy.*--reload/);
  expect(await rowsOf(box, 'from orders')).toEqual(['1']);
  expect(await rowsOf(await box.build({ reload: true, jobs: ['orders'] }), 'from orders')).toEqual(['9']);
});

test('a file that spans dates can be renamed again and again, even while the ledger is lost', async () => {
  const box = shop("\n  pay: { source: landing, files: 'p*.csv', dateColumn: day }", {
    'landing/p1.csv': 'id,day\n1,2025-03-01\n',
  });
  for (const n of [1, 2, 3]) (await box.build()).rename(`landing/p${n}.csv`, `landing/p${n + 1}.csv`);
  loseLedger(box);
  await verify(box, { restore: true });
  expect(await rowsOf(await box.build(), 'select id from pay')).toEqual(['1']);
});
