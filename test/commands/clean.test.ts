import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../src/project/open.js';
import { DAILY, lines, ORDERS, orders, shop } from '../support/sandbox.js';

function inDays(days) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * 86_400_000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
}
const clean = async (box, options, more) =>
  (await box.use((project) => project.clean(options), more)).map(({ job, date, reason }) =>
    [job, date?.slice(5), reason].join(' '),
  );
const correct = (box, total) => box.write({ 'landing/orders_20250301.csv': `id,total\n1,${total}` });
const folders = (box) => [...new Set(box.files('.headrace/shop/orders').map((path) => /v=\d+/.exec(path)?.[0]))];
const worked = async (box, options) => lines(await box.run(options)).filter((line) => !line.endsWith('waiting'));

describe('clean', () => {
  test('removes a version once it has not been current for the grace period, and a dry run only says so', async () => {
    const box = await correct(await shop(ORDERS, orders(3, 1)).build(), 2).build();
    expect(await clean(box)).toEqual([]);
    inDays(31);
    expect((await box.cli('clean', '--dry-run', '--grace', '0')).stdout).toMatch(
      /orders +superseded +2025-03-01 +1 folder\n1 folder would be/,
    );
    expect(await clean(box)).toEqual(['orders 03-01 superseded']);
    expect(folders(box)).toEqual(['v=2']);
    await expect(box.use((project) => project.rollback('orders', '2025-03-01'))).rejects.toThrow('no earlier version');
  });

  test('counts from a rollback, not from when the version was built', async () => {
    const box = await correct(await shop(ORDERS, orders(3, 1)).build(), 2).build();
    inDays(40);
    await box.use((project) => project.rollback('orders', '2025-03-01'));
    expect(await clean(box)).toEqual([]);
    expect(await clean(await correct(box, 3).build())).toEqual([]);
  });

  test('an expired date is not loaded again, and what was built from it stays', async () => {
    const pair =
      "\n  pair: { sql: select count(*)::int as n from orders, inputs: { orders: { from: '@infoDate - 1' } } }";
    const all = '\n  all_ids: { dated: false, sql: from orders, inputs: { orders: { incremental: true } } }';
    const box = shop(
      `${ORDERS}\n    retain: 30d${DAILY}${pair}${all}\nsinks:\n  out: { type: csv, table: orders, path: out }`,
      orders(3, 1, 2),
    );
    inDays((Date.parse('2025-03-31T12:00Z') - Date.now()) / 86_400_000);
    expect(await clean(await box.build())).toEqual(['orders 03-01 expired']);
    expect(await worked(correct(box, 9))).toEqual([]);
    await box.write({ 'landing/orders_20250302.csv': 'id,total\n' }).build({ force: true });
    expect(await box.values('select orders::int from daily order by info_date')).toEqual([1, 0]);
    expect(await box.values('select n from pair order by info_date')).toEqual([1, 2]);
    expect(await box.values('select id::int from all_ids')).toEqual([1]);
    expect(box.read('out/orders_2025-03-01.csv')).toContain('1.00');
    expect((await box.use((project) => project.why('orders', '2025-03-01'))).state).toBe('expired');
  });

  test("removes what a crash left, but not what may be being written, nor what is not the table's", async () => {
    const box = await shop(ORDERS, orders(3, 1)).build();
    const project = await open({ pipeline: correct(box, 2).dir });
    project.workspace.ledger.commitAll = () => Promise.reject(new Error('killed'));
    await project.run().finally(() => project.close());
    box.write({ '.headrace/shop/orders/notes.txt': '', '.headrace/shop/orders_old/v=1-0123456789/a': '' });
    expect(await clean(box, { graceDays: 0 })).toEqual([]);
    inDays(2);
    expect(await clean(box)).toEqual(['orders 03-01 orphan']);
    expect(box.dataFiles('.headrace/shop').filter((path) => !path.includes('info_date'))).toHaveLength(2);
  });

  test("never takes another ledger's folders for orphans", async () => {
    const box = await shop(ORDERS, orders(3, 1)).build();
    box.remove('.headrace/ledger.sqlite');
    inDays(100);
    await expect(clean(box, { graceDays: 0 })).rejects.toMatchObject({ code: 'LEDGER_BEHIND' });
    expect(folders(box)).toEqual(['v=1']);
  });
});

describe('verify', () => {
  const verify = (box, options) => box.use((project) => project.verify(options));

  test('finds a missing and a damaged file, which a forced run repairs', async () => {
    const box = await shop(ORDERS, orders(3, 1, 2, 3)).build();
    expect(await verify(box)).toMatchObject({ sound: true, files: 3 });
    const [first, second] = box
      .files('.headrace/shop')
      .filter((path) => path.endsWith('.parquet'))
      .map((path) => `.headrace/shop/${path}`);
    box.remove(first);
    writeFileSync(
      box.path(second),
      readFileSync(box.path(second)).map((byte, i) => (i === 30 ? byte ^ 1 : byte)),
    );
    const { code, stdout } = await box.cli('verify');
    expect([code, stdout]).toEqual([2, expect.stringMatching(/missing +2025-03-01[^]*damaged +2025-03-02/)]);
    expect((await verify(await box.build({ force: true }))).sound).toBe(true);
  });

  test('makes a lost ledger anew, with the rows of files that have gone, and no sink sends again', async () => {
    const sinks =
      "\n  view: { transient: true, sql: from daily }\nsinks:\n  out: { type: csv, table: view, path: out, fileName: '@infoDate' }";
    const box = await correct(await shop(ORDERS + DAILY + sinks, orders(3, 1, 2)).build(), 7).build();
    const before = await box.query('from daily');
    for (const path of ['.headrace/ledger.sqlite', 'landing/orders_20250301.csv', 'out']) box.remove(path);
    expect((await verify(box)).findings.map(({ kind }) => kind)).toEqual(Array(4).fill('unrecorded'));
    expect(await verify(box, { restore: true })).toMatchObject({
      sound: true,
      notes: [expect.stringContaining('Rollbacks'), expect.any(String)],
    });
    expect([await worked(box), await box.query('from daily'), box.files('out')]).toEqual([[], before, []]);
    await box.write({ 'landing/orders_20250302.csv': 'id,total\n2,9' }).build();
    expect(box.files('out')).toEqual(['2025-03-02.csv']);
  });

  test('brings an old backup of the ledger up to date', async () => {
    const box = await shop(ORDERS, orders(3, 1)).build();
    cpSync(box.path('.headrace/ledger.sqlite'), box.path('backup'));
    (await correct(box, 7).build()).rename('backup', '.headrace/ledger.sqlite');
    await verify(box, { restore: true });
    expect(await box.values('select total from orders')).toEqual(['7.00']);
  });
});

test.each([
  [{}, 2],
  [{ grace: '7d' }, 2],
  [{ grace: '0d' }, 1],
  [{ grace: 0 }, 1],
  [{ graceDays: 0 }, 1],
])('clean(%j) leaves %i of two versions', async (options, versions) => {
  const box = await shop(ORDERS, orders(3, 1)).build();
  await box.edit('landing/orders_20250301.csv', '1.00', '2.00').build();
  await box.use((project) => project.clean(options));
  expect(box.dataFiles('.headrace/shop/orders')).toHaveLength(versions);
});
