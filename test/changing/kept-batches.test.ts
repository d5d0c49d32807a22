/** What an append or merge keeps because it cannot be read again, and the ways out that it names. */
import { expect, test } from 'vitest';
import { clean, march, rowsOf, setToday, why } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

const CHANGES = "\n  changes: { source: landing, files: 'c_{yyyyMMdd}.csv', retain: 2d }";
const ids = (box, table) => box.values(`select id::int from ${table} order by id`);

/** The 29th has expired, and the 31st has not. */
async function afterExpiry(tables, files = march('c', { 29: 'id,n\n1,9\n2,9', 31: 'id,n\n2,1' })) {
  const box = shop(CHANGES + tables, files);
  setToday(box, '2025-03-31');
  await clean(await box.build());
  return box;
}

const TRAIL = '\n  trail: { dated: false, sql: select id from changes, inputs: { changes: { incremental: true } } }';

test('an edit leaves the batches of expired dates as they were, and the table outdated until it is undone', async () => {
  const box = (await afterExpiry(TRAIL)).edit('pipeline.yaml', 'select id', 'select id * 10 as id');
  expect(await box.run()).toMatchObject({ status: 'succeeded', outdated: [{ job: 'trail', by: 'kept-rows' }] });
  expect(await ids(box, 'trail')).toEqual([1, 2, 20]);
  expect((await why(box, 'trail')).detail).toMatch(/Undo the change, or give them up with --reload/);

  expect((await box.edit('pipeline.yaml', 'select id * 10 as id', 'select id').run()).outdated).toEqual([]);
  expect(await ids(box, 'trail')).toEqual([1, 2, 2]);
});

test('--reload gives them up, and a rollback brings them back', async () => {
  const box = await (await afterExpiry(TRAIL)).edit('pipeline.yaml', 'select id', 'select id * 10 as id').build();
  expect((await box.run({ reload: true, jobs: ['trail'] })).outdated).toEqual([]);
  expect(await ids(box, 'trail')).toEqual([20]);
  await box.use((project) => project.rollback('trail'));
  expect(await ids(await box.build(), 'trail')).toEqual([1, 2, 20]);
});

test('--reload undoes expiry where the source still has the data', async () => {
  const box = await afterExpiry(TRAIL);
  await box.build({ reload: true, jobs: ['changes'] });
  expect(await ids(box, 'changes')).toEqual([1, 2, 2]);
  expect(await ids(await box.build(), 'trail')).toEqual([1, 2, 2]);
});

test('batches that were joined with an earlier lookup are outdated, unless it has trigger: never', async () => {
  const box = shop(
    `
  names: { dated: false, source: landing, files: names.csv }
  orders:
    dated: false
    source: landing
    files: 'o_*.csv'
    archive: done
    sql: from previous join names using (id)
    inputs: { names: { trigger: always } }
    write: { mode: append }`,
    { 'landing/names.csv': 'id,name\n1,Anne\n', 'landing/o_1.csv': 'id\n1\n' },
  );
  await box.build();
  const { notes } = await box.write({ 'landing/names.csv': 'id,name\n1,Ann\n' }).run();
  expect(notes.join()).toMatch(/made with an earlier names. If that is meant, set trigger: never/);
  expect((await box.edit('pipeline.yaml', 'always', 'never').run()).outdated).toEqual([]);
});

test('a feed that might repeat expired batches stops the job until the rename is declared', async () => {
  const box = (await afterExpiry(TRAIL)).edit('pipeline.yaml', /changes/g, 'events');
  const { tasks, notes } = await box.run();
  expect(JSON.stringify([tasks, notes])).toMatch(/might repeat them.*renamedFrom: changes.*--reload/);
  expect(await ids(box, 'trail')).toEqual([1, 2, 2]);

  expect((await box.edit('pipeline.yaml', 'retain: 2d', 'retain: 2d, renamedFrom: changes').run()).outdated).toEqual(
    [],
  );
  expect(await ids(box, 'trail')).toEqual([1, 2, 2]);
});

test.each(['*', 'id, n'])(
  'a window that selects %s is merged in date order, and keeps what expired dates gave',
  async (columns) => {
    const box = await afterExpiry(
      `\n  last: { dated: false, sql: 'select ${columns} from changes', write: { mode: merge, keys: [id] } }`,
    );
    expect(await rowsOf(box, 'from last order by id')).toEqual(['1,9', '2,1']);
    expect((await box.write(march('c', { 31: 'id,n\n3,1' })).run()).outdated).toEqual([]);
    expect(await rowsOf(box, 'from last order by id')).toEqual(['1,9', '2,9', '3,1']);
  },
);

test('a window that mixes dates is outdated once it is corrected after expiry', async () => {
  const box = await afterExpiry(
    "\n  sums: { dated: false, sql: 'select id, sum(n) as n from changes group by id', write: { mode: merge, keys: [id] } }",
  );
  const { outdated } = await box.write(march('c', { 31: 'id,n\n2,5' })).run();
  expect(outdated).toMatchObject([{ job: 'sums', by: 'kept-rows' }]);
});

test('a rotated file adds nothing to an append', async () => {
  const box = shop("\n  log: { dated: false, source: landing, files: 'log*.csv', write: { mode: append } }", {
    'landing/log.csv': 'id\n1\n',
  });
  (await box.build()).rename('landing/log.csv', 'landing/log1.csv');
  expect(await ids(await box.write({ 'landing/log.csv': 'id\n2\n' }).build(), 'log')).toEqual([1, 2]);
});
