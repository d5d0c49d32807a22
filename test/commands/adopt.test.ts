import { mkdirSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { DAILY, ORDERS, orders, shop } from '../support/sandbox.js';

/** Writes a table as Spark does: the date is in the folder's name, and not in the files. */
async function metastore(box, table, queries) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  for (const [day, sql] of Object.entries(queries)) {
    const folder = `old/${table}/pramen_info_date=2025-03-${day}`;
    mkdirSync(box.path(folder), { recursive: true });
    box.write({ [`${folder}/_SUCCESS`]: '', [`${folder}/.part-0.crc`]: 'x' });
    await connection.run(`copy (${sql}) to '${box.path(folder, 'part-0.snappy.parquet')}'`);
  }
  instance.closeSync();
}

async function adopt(box, table, ...flags) {
  const { code, json } = await box.cli('adopt', table, `old/${table}`, '--json', ...flags);
  return { code, ...json(), outcomes: json().dates?.map(({ date, outcome }) => `${date.slice(8)} ${outcome}`) };
}

const order = (id) => `select ${id} as id, ${id}.50 as total, 7 as pramen_batchid`;
const worked = async (box, options) => (await box.outcomes(options)).filter((line) => !line.endsWith('waiting'));

test('adopted dates are neither loaded, sent nor emptied again, and corrections still travel', async () => {
  const box = shop(`${ORDERS}${DAILY}\nsinks:\n  export: { type: csv, table: daily, path: out }`, orders(3, 2, 3));
  const revenue = (n) => `select 1::bigint as orders, ${n}.50::decimal(38,2) as revenue`;
  await metastore(box, 'orders', { '01': order(1), '02': order(2) });
  await metastore(box, 'daily', { '01': revenue(1), '02': revenue(2) });
  const before = box.files('old').map((file) => box.read(`old/${file}`));
  expect(await adopt(box, 'orders')).toMatchObject({ code: 0, outcomes: ['01 adopted', '02 adopted'] });
  expect((await adopt(box, 'daily', '--sent')).notes).toEqual([]);
  expect(box.files('old').map((file) => box.read(`old/${file}`))).toEqual(before);

  box.remove('old');
  expect(await worked(box)).toEqual(['orders 03-03 built', 'daily 03-03 built', 'export 03-03 built']);
  expect(await worked(box, { jobs: ['orders'], infoDate: '2025-03-01', force: true })).toEqual([
    'orders 03-01 skipped',
  ]);
  box.write({ 'landing/orders_20250302.csv': 'id,total\n2,9\n' });
  expect(await worked(box)).toEqual(['orders 03-02 built', 'daily 03-02 built', 'export 03-02 built']);
  expect(await box.values('select revenue from daily order by info_date')).toEqual(['1.50', '9.00', '3.00']);
});

test('built dates are kept, a bad folder fails by itself, and a second attempt takes what is left', async () => {
  const box = await shop(ORDERS, orders(3, 1)).build();
  await metastore(box, 'orders', {
    '01': order(9),
    '02': order(2),
    '03': order(3),
    '04': 'select 4.5 as id, 1 as total',
  });
  box.write({ 'old/orders/pramen_info_date=2025-03-03/_temporary/0/part-1': '' });
  expect(await adopt(box, 'orders')).toMatchObject({
    code: 2,
    outcomes: ['01 kept', '02 adopted', '03 failed', '04 failed'],
  });
  box.remove('old/orders/pramen_info_date=2025-03-03/_temporary');
  await metastore(box, 'orders', { '04': `${order(4)} where false` });
  expect(await adopt(box, 'orders')).toMatchObject({
    code: 0,
    outcomes: ['01 kept', '02 kept', '03 adopted', '04 adopted'],
  });
  expect(await box.values('select id from orders order by id')).toEqual([1n, 2n, 3n]);
});

test('a remote source is asked only for the dates after the adopted ones', async () => {
  const api = 'export const load = ({ infoDate }) => [{ id: -infoDate.slice(8) }];';
  const box = shop('\n  orders: { source: api, trackDays: 1 }', { 'api.ts': api });
  box.edit('pipeline.yaml', 'sources:', 'sources:\n  api: { type: module, module: api.ts }');
  await metastore(box, 'orders', { '01': order(1), '02': order(2) });
  expect((await adopt(box, 'orders')).outcomes).toEqual(['01 adopted', '02 adopted']);
  expect(await box.outcomes({ date: '2025-03-04' })).toEqual(['orders 03-03 built', 'orders 03-04 built']);
  expect(await box.values('select id from orders order by info_date')).toEqual([1, 2, -3, -4]);
});

test('what would show or double rows is refused', async () => {
  const box = shop(`${ORDERS}\n  masked: { sql: from orders, protect: { id: drop } }`, {
    'old/orders/_delta_log/0.json': '',
  });
  const [delta, masked] = await Promise.all([adopt(box, 'orders'), adopt(box, 'masked')]);
  expect([delta.error.message, masked.error.message]).toEqual([
    expect.stringContaining('is a Delta table'),
    expect.stringContaining('protects columns'),
  ]);
});
