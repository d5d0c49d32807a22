/** A lake and its ledger are not trusted to belong together, and no command gives up the only copy of any rows. */
import { cpSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { clean, ledgerFiles, loseLedger, march, setToday, verify } from '../support/histories.js';
import { sandbox, shop } from '../support/sandbox.js';

describe('a project whose table has a relative location', () => {
  /** The file is removed, so that the lake has the only copy of its rows. */
  async function originalAndCopy() {
    const table = "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', storage: { location: warehouse } }";
    const original = await shop(table, march('orders', { 1: 'id\n1' })).build();
    original.remove('landing/orders_20250301.csv');
    const copy = sandbox();
    cpSync(original.dir, copy.dir, { recursive: true });
    return { original, copy };
  }

  test('can be moved', async () => {
    const { original, copy } = await originalAndCopy();
    original.remove();
    expect(await copy.values('select id from orders')).toEqual([1n]);
  });

  test('is not harmed by clean in a copy of it', async () => {
    const { original, copy } = await originalAndCopy();
    await clean(await copy.write(march('orders', { 1: 'id\n9' })).build(), { grace: '0d' });
    expect(await original.values('select id from orders')).toEqual([1n]);
  });
});

describe('with an older backup of the ledger', () => {
  async function restoredFromBackup() {
    const box = shop(
      "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv' }",
      march('orders', { 1: 'id\n1' }),
    );
    await box.build();
    const backup = ledgerFiles(box).map((name) => [`.headrace/${name}`, readFileSync(box.path('.headrace', name))]);
    await box.write(march('orders', { 2: 'id\n2' })).build();
    for (const name of box.files('landing')) box.remove(`landing/${name}`);
    loseLedger(box);
    return box.write(Object.fromEntries(backup));
  }

  test('verify notices the partition that it lacks', async () => {
    expect(await verify(await restoredFromBackup())).toMatchObject({ sound: false });
  });

  test('clean does not take that partition for an orphan', async () => {
    const box = await restoredFromBackup();
    setToday(box, new Date(Date.now() + 3 * 86_400_000).toISOString().slice(0, 10));
    // It may refuse, or pass over the table.
    await Promise.allSettled([clean(box)]);
    await verify(box, { restore: true });
    expect(await box.values('select id from orders order by id')).toEqual([1n, 2n]);
  });
});

test('a run on a lake whose ledger is lost does not shadow the rows of files that have gone', async () => {
  const table = "\n  orders: { dated: false, source: landing, files: '*.csv', write: { mode: merge, keys: [id] } }";
  const box = await shop(table, { 'landing/first.csv': 'id\n1\n' }).build();
  box.remove('landing/first.csv');
  await box.write({ 'landing/second.csv': 'id\n2\n' }).build();
  loseLedger(box);
  const { code, stdout, stderr } = await box.cli('run');
  expect(code).not.toBe(0);
  expect(stdout + stderr).toContain('--restore');
  await verify(box, { restore: true });
  expect(await box.values('select id from orders order by id')).toEqual([1n, 2n]);
});

test('force repairs a version that has lost the rows which it keeps beside its result', async () => {
  const table = "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}*.csv', filters: [id > 0] }";
  const box = await shop(table, march('orders', { 1: 'id\n1' })).build();
  box.remove(`.headrace/${box.files('.headrace').find((path) => path.endsWith('.source'))}`);
  expect(await verify(box)).toMatchObject({ sound: false });
  expect(await verify(await box.build({ force: true }))).toMatchObject({ sound: true });
  await box.write({ 'landing/orders_20250301b.csv': 'id\n2\n' }).build();
  expect(await box.values('select id from orders order by id')).toEqual([1n, 2n]);
});
