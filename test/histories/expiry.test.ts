/** Expiry is no change to what was built from a date, and it never stops new dates in silence. */
import { describe, expect, test } from 'vitest';
import { clean, loseLedger, march, setToday, verify } from '../support/histories.js';
import { range, shop } from '../support/sandbox.js';

/** One order of 100 on each of the last four days of March, whose id is the day. */
const FOUR_DAYS = march('orders', Object.fromEntries(range(28, 31).map((day) => [day, `id,total\n${day},100`])));

const ORDERS = "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', retain: 2d }";

const weekOf = (table) =>
  `{ sql: 'select sum(total)::int as n from ${table}', inputs: { ${table}: { from: '@infoDate - 6' } } }`;

const mergeOf = (table) =>
  `{ dated: false, sql: select id from ${table}, inputs: { ${table}: { incremental: true } }, write: { mode: merge, keys: [id] } }`;

function lastDayOfMarch(tables, files) {
  const box = shop(tables, files);
  setToday(box, '2025-03-31');
  return box;
}

test('a date does not expire until its readers have taken it in', async () => {
  const box = lastDayOfMarch(
    `${ORDERS}
  merged: ${mergeOf('orders')}
  daily: { sql: select count(*) as n from orders }
sinks:
  export: { type: csv, table: orders, path: out }`,
    march('orders', { 26: 'id\n1', 31: 'id\n2' }),
  );
  await clean(await box.build({ jobs: ['orders'] }), { jobs: ['orders'] });
  await box.build();
  expect(await box.values('select id from merged order by id')).toEqual([1n, 2n]);
  expect(await box.values('select count(*) from daily')).toEqual([2n]);
  expect(box.files('out')).toHaveLength(2);
});

describe('expiry passes through a transient table', () => {
  async function afterExpiry() {
    const box = lastDayOfMarch(
      `${ORDERS}
  paid: { transient: true, sql: from orders }
  direct: ${weekOf('orders')}
  indirect: ${weekOf('paid')}
  merged: ${mergeOf('paid')}`,
      FOUR_DAYS,
    );
    await clean(await box.build());
    return box;
  }

  test('to a window, which does not shrink', async () => {
    const box = await afterExpiry();
    await box.write(march('orders', { 31: 'id,total\n31,101' })).run();
    expect(await box.query('from indirect order by info_date')).toEqual(
      await box.query('from direct order by info_date'),
    );
  });

  test('to a merge, which keeps its rows when its query is edited', async () => {
    const box = await afterExpiry();
    await box.edit('pipeline.yaml', 'select id from paid', "'select id, total from paid'").run();
    expect(await box.values('select id::int from merged order by id')).toEqual([28, 29, 30, 31]);
  });
});

test('a restored ledger knows which dates have expired', async () => {
  const box = lastDayOfMarch(`${ORDERS}\n  merged: ${mergeOf('orders')}\n  week: ${weekOf('orders')}`, FOUR_DAYS);
  await box.build();
  for (const path of Object.keys(FOUR_DAYS)) box.remove(path);
  await clean(box);
  loseLedger(box);
  await verify(box, { restore: true });
  await box.run();
  expect(await box.values('select id::int from merged order by id')).toEqual([28, 29, 30, 31]);
  expect(await box.values('select n from week order by info_date')).toEqual([100, 200, 300, 400]);
});

test('a new date whose latest input has expired is built, or else fails the run', async () => {
  const box = lastDayOfMarch(
    `
  rates: { source: landing, files: 'rates_{yyyyMMdd}.csv', retain: 3d }
  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv' }
  priced: { sql: 'select id, rate from orders, rates', inputs: { rates: { latest: true } }, overdueAfter: 0 }`,
    { ...march('rates', { 26: 'rate\n2' }), ...march('orders', { 30: 'id\n1' }) },
  );
  await clean(await box.build({ date: '2025-03-30' }));
  const { tasks } = await box.write(march('orders', { 31: 'id\n2' })).run();
  const task = tasks.find(({ job, date }) => job === 'priced' && date === '2025-03-31');
  expect(task?.outcome).toBeOneOf(['built', 'failed']);
});
