/** An append or a merge takes back exactly the batches that are made again. */
import { describe, expect, test } from 'vitest';
import { clean, freshBuild, march, rowsOf, setToday } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

describe('an append whose file was rewritten', () => {
  async function rewritten() {
    const box = await shop(
      `
  log:
    dated: false
    source: landing
    files: '*.csv'
    onRemoved: delete
    columns: { id: int }
    maxRejected: 1
    write: { mode: append }`,
      { 'landing/a.csv': 'id\n1\nbad\n', 'landing/b.csv': 'id\n5\n' },
    ).build();
    return box.write({ 'landing/a.csv': 'id\n2\n' }).build();
  }

  test('still accounts for every row that it has read', async () => {
    const accounted = 'select (select count(*) from log) + (select count(*) from log__rejected)';
    expect(await (await rewritten()).values(accounted)).toEqual([4n]);
  });

  test("gives up all of that file's batches when it is removed", async () => {
    const box = await rewritten();
    box.remove('landing/a.csv');
    expect(await (await box.build()).values('select id from log')).toEqual([5]);
  });
});

test('a merge of files follows a correction of the table that it looks up', async () => {
  const box = await shop(
    `
  customers: { dated: false, source: landing, files: customers.csv }
  orders:
    dated: false
    source: landing
    files: 'orders_*.csv'
    columns:
      customer: { type: bigint, constraints: [{ type: references, table: customers, column: id, action: quarantine }] }
    sql: select o.*, c.name from previous o left join customers c on c.id = o.customer
    write: { mode: merge, keys: [id] }`,
    { 'landing/customers.csv': 'id,name\n1,Anne\n', 'landing/orders_1.csv': 'id,customer\n10,1\n11,2\n' },
  ).build();
  await box.write({ 'landing/customers.csv': 'id,name\n1,Ann\n2,Bo\n' }).build();
  const names = 'select id, name from orders order by id';
  expect(await rowsOf(box, names)).toEqual(['10,Ann', '11,Bo']);
  expect(await box.query(names)).toEqual(await (await freshBuild(box)).query(names));
});

test('a merge without orderBy takes the dates of its window in their order', async () => {
  const box = await shop(
    `
  changes: { source: landing, files: 'changes_{yyyyMMdd}.csv' }
  accounts: { dated: false, sql: from changes, write: { mode: merge, keys: [id], deleteWhere: "op = 'D'", exclude: [op] } }`,
    march('changes', { 1: 'id,balance,op\n1,100,U\n2,,D' }),
  ).build();
  await box.write(march('changes', { 2: 'id,balance,op\n1,10,U\n2,5,I' })).build();
  expect(await rowsOf(box, 'select id, balance from accounts order by id')).toEqual(['1,10', '2,5']);
});

describe('a merge over a window of which one date has expired', () => {
  async function afterExpiry() {
    const box = shop(
      `
  changes: { source: landing, files: 'changes_{yyyyMMdd}.csv', retain: 3d }
  accounts:
    dated: false
    sql: from changes
    expect: [{ name: positive, sql: amount > 0, action: quarantine }]
    write: { mode: merge, keys: [id], orderBy: seq }`,
      march('changes', { 22: 'id,seq,amount\n1,1,5', 30: 'id,seq,amount\n2,2,1000\n3,3,7\n4,4,-1' }),
    );
    setToday(box, '2025-03-31');
    expect(await clean(await box.build())).toMatchObject([{ date: '2025-03-22', reason: 'expired' }]);
    return box;
  }

  test('still takes back a date that is corrected', async () => {
    const box = await (await afterExpiry()).write(march('changes', { 30: 'id,seq,amount\n2,2,10\n4,4,-1' })).build();
    expect(await rowsOf(box, 'select id, amount from accounts order by id')).toEqual(['1,5', '2,10']);
    expect(await box.values('select count(*) from accounts__quarantine')).toEqual([1n]);
  });

  test('keeps what that date gave when its input becomes incremental', async () => {
    const box = await (await afterExpiry()).write(march('changes', { 31: 'id,seq,amount\n5,5,1' })).build();
    await box
      .edit('pipeline.yaml', '    expect:', '    inputs: { changes: { incremental: true } }\n    expect:')
      .build();
    expect(await box.values('select id from accounts order by id')).toEqual([1n, 2n, 3n, 5n]);
  });
});

test('a history of full snapshots closes a key on the day that lacks it, even if that day comes late', async () => {
  const both = 'id,city\n1,Oslo\n2,Rome';
  const box = await shop(
    `
  snapshots: { source: landing, files: 'snapshot_{yyyyMMdd}.csv' }
  history:
    dated: false
    sql: from snapshots
    inputs: { snapshots: { incremental: true } }
    write: { mode: merge, keys: [id], orderBy: info_date, scd: 2, snapshot: true }`,
    march('snapshot', { 1: both, 3: both }),
  ).build();
  await box.write(march('snapshot', { 2: 'id,city\n1,Oslo' })).build();
  expect(await rowsOf(box, 'select id, valid_from, valid_to from history order by all')).toEqual([
    '1,2025-03-01,null',
    '2,2025-03-01,2025-03-02',
    '2,2025-03-03,null',
  ]);
});
