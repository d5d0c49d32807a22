/** A lake of each stored format opens whole, and its first run rebuilds and resends nothing that was up to date. */
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { open } from '../src/project/open.js';
import { clean, march, rowsOf, setToday, verify } from './support/histories.js';
import { lines, ROOT, sandbox, shop } from './support/sandbox.js';

function opened(fixture) {
  const box = sandbox();
  cpSync(join(ROOT, 'test/fixtures', fixture), box.dir, { recursive: true });
  box.rename('lake', '.headrace');
  setToday(box, '2025-03-04');
  return box;
}

const formatOf = (box) => box.use((project) => project.workspace.ledger.format);
const ids = (box, table) => box.values(`select id::int from ${table} order by id`);

describe.each(['format-1-batches', 'format-2'])('%s', (fixture) => {
  test('what was up to date stays as it is', async () => {
    const box = opened(fixture);
    expect(await verify(box)).toMatchObject({ sound: true, findings: [] });
    const report = await box.run({ refresh: true });
    // A copy of a file is another file, but its content is known. Format 1 had failed on the sum of the 3rd.
    const news = lines(report).filter((line) => !/(unchanged|waiting)$/.test(line));
    expect(news).toEqual(fixture === 'format-2' ? [] : ['totals 03-03 built', 'sent 03-03 built']);
    expect(report.outdated).toEqual([]);
    expect(await formatOf(box)).toBe(2);
    expect(await clean(box)).toEqual([]);
  });

  test('its batches, expired dates and indexed files are built on', async () => {
    const box = await opened(fixture).build();
    box.rename('landing/payments.csv', 'landing/payments_old.csv');
    box.write({ ...march('changes', { 4: 'id,seq\n4,4' }), 'landing/events_c.csv': 'id\n3\n' });
    expect(await box.run()).toMatchObject({ status: 'succeeded', outdated: [] });
    expect(await rowsOf(box, 'select total from totals order by info_date')).toEqual(['10.00', '20.00', '2.50']);
    expect(await ids(box, 'accounts')).toEqual([1, 2, 3, 4]);
    expect(await ids(box, 'trail')).toEqual([1, 2, 3, 4]);
    expect(await ids(box, 'events')).toEqual([1, 2, 3]);
  });
});

test('only a run raises the format, since a deployed stack may still be of the earlier release', async () => {
  const box = opened('format-1-batches');
  await box.plan();
  await box.use((project) => project.rollback('events'));
  await clean(box);
  expect(await formatOf(box)).toBe(1);
  expect(await ids(await box.build(), 'events')).toEqual([1]);
});

test('a copy of a project whose relative location format 1 recorded as absolute uses its own files', async () => {
  const table =
    "\n  orders: { source: landing, files: 'o_{yyyyMMdd}.csv', storage: { location: warehouse, format: delta } }";
  const original = shop(table, march('o', { 1: 'id\n1' }));
  // Format 1 stored a relative location as the present one stores an absolute one, and had no marks.
  await original.edit('pipeline.yaml', 'warehouse', original.path('warehouse')).build();
  const project = await open({ pipeline: original.dir });
  await project.workspace.ledger.store.write([{ scope: 'shop/marks', key: 'orders' }]).finally(() => project.close());
  for (const path of ['.headrace/shop/_state', 'warehouse/shop/orders/_owner.json']) original.remove(path);
  const files = original.edit('pipeline.yaml', original.path('warehouse'), 'warehouse').files('warehouse');

  const copy = sandbox();
  cpSync(original.dir, copy.dir, { recursive: true });
  await clean(await copy.write(march('o', { 1: 'id\n9' })).build(), { grace: 0 });
  expect(original.files('warehouse')).toEqual(files);
  expect([await ids(original, 'orders'), await ids(copy, 'orders')]).toEqual([[1], [9]]);
});
