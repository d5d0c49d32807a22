/** `write.snapshot`: a key that a batch lacks is deleted at that batch's date. */
import { expect, test } from 'vitest';
import { march, rowsOf } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

function history(write, days, more = 'inputs: { snap: { incremental: true } }') {
  return shop(
    `
  snap: { source: landing, files: 's_{yyyyMMdd}.csv', columns: { id: int } }
  history:
    dated: false
    sql: from snap
    ${more}
    write: { mode: merge, keys: [id], snapshot: true${write} }`,
    march('s', days),
  ).build();
}

const periods = (box) => rowsOf(box, 'select id, day(valid_from), day(valid_to) from history order by all');
const BY_DATE = ', orderBy: info_date, scd: 2';

test.each(['inputs: { snap: { incremental: true } }', ''])(
  'a key that leaves and returns has two periods, with "%s"',
  async (inputs) => {
    const box = await history(BY_DATE, { 1: 'id\n1\n2', 2: 'id\n1', 3: 'id\n1\n2' }, inputs);
    expect(await periods(box)).toEqual(['1,1,null', '2,1,2', '2,3,null']);
    await box.write(march('s', { 2: 'id\n1\n2' })).build();
    expect(await periods(box)).toEqual(['1,1,null', '2,1,null']);
  },
);

test('an empty snapshot closes every key', async () => {
  expect(await periods(await history(BY_DATE, { 1: 'id\n1', 2: 'id' }))).toEqual(['1,1,2']);
});

test('without orderBy the table has the keys of the last snapshot', async () => {
  const box = await history('', { 1: 'id,n\n1,1\n2,1', 2: 'id,n\n2,0\n3,0' });
  expect(await rowsOf(box, 'from history order by id')).toEqual(['2,0', '3,0']);
});

test('a key that returns with its old time of change is back on the date of that snapshot', async () => {
  const both = 'id,changed\n1,2025-03-01\n2,2025-03-01';
  const box = await history(', orderBy: changed, scd: 2', { 2: both, 3: 'id,changed\n1,2025-03-01', 4: both });
  expect(await periods(box)).toEqual(['1,1,null', '2,1,3', '2,4,null']);
});

test('a key whose row is quarantined has not gone', async () => {
  const rule = 'expect: [{ name: positive, sql: n > 0, action: quarantine }]';
  expect(await periods(await history(BY_DATE, { 1: 'id,n\n1,1', 2: 'id,n\n1,-1' }, rule))).toEqual(['1,1,null']);
});

test('each delivery of a file is a snapshot', async () => {
  const box = shop(
    '\n  now: { dated: false, source: landing, files: all.csv, write: { mode: merge, keys: [id], snapshot: true } }',
  );
  for (const ids of ['1\n2', '2\n3']) await box.write({ 'landing/all.csv': `id\n${ids}\n` }).build();
  expect(await rowsOf(box, 'from now order by id')).toEqual(['2', '3']);
});
