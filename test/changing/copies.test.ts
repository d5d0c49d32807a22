/** A project that is copied or moved, and a ledger that is older than its lake. */
import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { clean, ledgerFiles, loseLedger, march, verify } from '../support/histories.js';
import { sandbox, shop } from '../support/sandbox.js';

const ordersAt = (location) =>
  shop(
    `\n  orders: { source: landing, files: 'o_{yyyyMMdd}.csv', archive: done, storage: { location: '${location}' } }`,
    march('o', { 1: 'id\n1' }),
  ).build();

function copyOf(box) {
  const copy = sandbox();
  cpSync(box.dir, copy.dir, { recursive: true });
  return copy;
}

const ids = (box) => box.values('select id::int from orders order by id');

test('a copy is refused the location of its original, and never cleans there once it has its own', async () => {
  const shared = sandbox();
  const original = await ordersAt(shared.dir);
  const copy = copyOf(original).write(march('o', { 1: 'id\n9' }));
  expect(await copy.failure()).toMatchObject({
    code: 'LOCATION_TAKEN',
    hint: expect.stringContaining('another storage.location'),
  });
  await expect(clean(copy)).rejects.toMatchObject({ code: 'LOCATION_TAKEN' });

  await clean(await copy.edit('pipeline.yaml', shared.dir, 'own').build(), { grace: 0 });
  expect([await ids(original), await ids(copy)]).toEqual([[1], [9]]);
});

test('a project that has moved keeps a location that has not', async () => {
  const original = await ordersAt(sandbox().dir);
  const moved = copyOf(original);
  original.remove();
  expect(await ids(await moved.write(march('o', { 2: 'id\n2' })).build())).toEqual([1, 2]);
});

test('an older ledger is noticed at a location that the table no longer has, and a restore ends that', async () => {
  const box = await ordersAt('first');
  const backup = copyOf(box);
  await box
    .edit('pipeline.yaml', 'first', 'second')
    .write(march('o', { 2: 'id\n2' }))
    .build();
  box.edit('pipeline.yaml', 'second', 'third');
  loseLedger(box);
  for (const path of ledgerFiles(backup)) cpSync(backup.path('.headrace', path), box.path('.headrace', path));

  expect(await box.failure()).toMatchObject({
    code: 'LEDGER_BEHIND',
    hint: expect.stringContaining('verify --restore'),
  });
  await expect(clean(box, { grace: 0 })).rejects.toMatchObject({ code: 'LEDGER_BEHIND' });
  expect((await verify(box)).findings).toMatchObject([{ kind: 'unrecorded', date: '2025-03-02' }]);

  await verify(box, { restore: true });
  expect(await ids(await box.build())).toEqual([1, 2]);
  expect((await verify(box)).sound).toBe(true);
});
