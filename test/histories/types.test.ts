/** Inferred types give the same tables whatever the order and the pace at which files are loaded. */
import { expect, test } from 'vitest';
import { freshBuild, march, rowsOf } from '../support/histories.js';
import { range, shop } from '../support/sandbox.js';

const ORDERS = "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv' }";

test('dates that are built side by side get the types of a build day by day', async () => {
  const files = march('orders', { 1: 'id,x\n1,7', 2: 'id,x\n2,1.50\n3,2', 3: 'id,x\n4,007\n5,3' });
  const project = () => shop(ORDERS.replace("csv'", "csv', maxRejected: 50%"), files);
  const values = 'select x from orders order by id';
  const dayByDay = project();
  for (const day of range(1, 3)) await dayByDay.run({ date: `2025-03-0${day}` });
  // A race shows only now and then.
  for (let attempt = 0; attempt < 8; attempt++) {
    const atOnce = project();
    await atOnce.run();
    expect(await atOnce.values(values)).toEqual(await dayByDay.values(values));
  }
});

test('a column that widens is a change for the older dates of those that read it', async () => {
  const readers = `
  keyed: { sql: "select 'k' || qty as k from orders" }
  top: { sql: select max(code) as code from orders }`;
  const box = await shop(ORDERS + readers, march('orders', { 1: 'code,qty\n9,1\n10,1' })).build();
  await box.write(march('orders', { 2: 'code,qty\n007,1.5' })).build({ refresh: true });
  const fresh = await freshBuild(box);
  for (const sql of ['from keyed order by all', 'from top order by info_date'])
    expect(await box.query(sql)).toEqual(await fresh.query(sql));
});

test('a sum goes on when its column first has decimals', async () => {
  const daily = '\n  daily: { sql: select sum(total) as revenue from orders }';
  const box = await shop(ORDERS + daily, march('orders', { 1: 'id,total\n1,10' })).build();
  await box.write(march('orders', { 2: 'id,total\n2,19.90' })).build();
  expect(await box.values('select revenue::double from daily order by info_date')).toEqual([10, 19.9]);
});

test('refresh takes a change of type through to the readers', async () => {
  const derived = `
  daily: { sql: 'select sum(amount)::bigint as revenue from orders' }
  report: { sql: select revenue from daily }`;
  const file = 'id,amount\n1,10\n2,5';
  const box = await shop(ORDERS + derived, march('orders', { 1: file, 2: file })).build();
  await box.edit('pipeline.yaml', 'sum(amount)::bigint', 'avg(amount)').build({ refresh: true });
  expect(await box.values('select revenue from report')).toEqual([7.5, 7.5]);
});

test('a valid query is not blamed for a column that has had no value yet', async () => {
  const years = "\n  years: { sql: 'select year(shipped) as y from orders' }";
  const box = shop(ORDERS + years, march('orders', { 1: 'id,shipped\n1,' }));
  expect((await box.failure())?.hint ?? '').not.toContain('Correct the SQL');
  await box.write(march('orders', { 2: 'id,shipped\n2,2025-03-04' })).build();
  expect(await rowsOf(box, 'select y from years order by info_date')).toEqual(['null', '2025']);
});

test('force loads the days after one that had a stray column', async () => {
  const box = shop(ORDERS, march('orders', { 1: 'id,amount\n1,10', 2: 'id,amount,\n1,10,99', 3: 'id,amount\n1,10' }));
  await box.run({ date: '2025-03-02' });
  await box.run();
  await box.build({ force: true });
  expect(await box.values('select count(*) from orders')).toEqual([3n]);
});
