import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { AWKWARD, shop } from '../../support/sandbox.js';

async function deliver(queries, keys = '') {
  const box = shop(`\n  t: { source: landing, files: '{yyyyMMdd}.*', ${keys} }`);
  const connection = await (await DuckDBInstance.create()).connect();
  for (const [i, sql] of queries.entries())
    await connection.run(`copy (${sql}) to '${box.path(`landing/2025030${i + 1}.parquet`)}'`);
  return box;
}

test('every type crosses unchanged, gzipped or not', async () => {
  const box = await deliver([AWKWARD]);
  await box.write({ 'landing/20250302.gz': gzipSync(readFileSync(box.path('landing/20250301.parquet'))) }).build();
  const [row] = await box.query(AWKWARD);
  expect(await box.query('select * exclude (info_date) from t')).toEqual([row, row]);
});

test('declared types are exact, and a rejected row has its number and its values', async () => {
  const sql = "select * from (values (1.0::double, '007', 20250131), (1.5, '1', 20250131)) v(n, code, day)";
  const box = await (
    await deliver([sql], 'maxRejected: 1, columns: { n: int, day: { type: date, format: yyyyMMdd } }')
  ).build();
  expect(await box.query('select n, code, day from t')).toEqual([{ n: 1, code: '007', day: '2025-01-31' }]);
  expect(await box.query('select _line, _record from t__rejected')).toEqual([
    { _line: 2n, _record: '{"n":1.5,"code":"1","day":20250131}' },
  ]);
});

test('an undeclared column widens, or else keeps its type and takes only what fits', async () => {
  const box = await deliver([
    'select 1::int as n',
    'select 3000000000 as n',
    'select 4::double as n',
    'select 4.5::double as n',
  ]);
  expect((await box.run({ parallelTasks: 1 })).tasks.map(({ outcome }) => outcome)).toEqual([
    'built',
    'built',
    'built',
    'failed',
  ]);
  expect(await box.values('select n from t order by info_date')).toEqual([1n, 3000000000n, 4n]);
});

test('a file that is cut short is refused by name', async () => {
  const box = await deliver(['from range(1000)']);
  box.write({ 'landing/20250301.parquet': readFileSync(box.path('landing/20250301.parquet')).subarray(0, 500) });
  expect(await box.failure()).toMatchObject({
    code: 'BAD_FILE',
    message: expect.stringMatching(/^20250301\.parquet is not a readable/),
  });
});
