/** `renamedFrom`, tables that have left the definition, and `drop`. */
import { expect, test } from 'vitest';
import { clean, loseLedger, march, verify } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

function archived(settings = '') {
  const box = shop(
    `
  orders: { source: landing, files: 'o_{yyyyMMdd}*.csv', archive: done${settings} }
  trail: { dated: false, sql: select id from orders, inputs: { orders: { incremental: true } } }
sinks:
  export: { type: module, table: orders, module: send.ts }`,
    { ...march('o', { 1: 'id\n1', 2: 'id\n2' }), 'send.ts': 'export const send = () => "nowhere";' },
  );
  box.today = '2025-03-02';
  return box.build();
}

const renamed = (box) => box.edit('pipeline.yaml', /orders/g, 'sales');
const declared = (box) => box.edit('pipeline.yaml', 'archive: done', 'archive: done, renamedFrom: orders');
const ids = (box, table) => box.values(`select id::int from ${table} order by id`);
const drop = (box, name, options) => box.use((project) => project.drop(name, options));

test.each(['', ', storage: { location: warehouse, format: delta }'])(
  'a renamed table keeps its rows through a run, a clean and a restore, and its readers see no change%s',
  async (settings) => {
    const box = declared(renamed(await archived(settings)));
    expect(await ids(box, 'sales')).toEqual([1, 2]);
    expect(await box.plan()).toMatchObject({ tasks: [], notes: [] });
    expect(await box.run()).toMatchObject({ tasks: [], outdated: [], notes: [] });

    expect(await box.edit('pipeline.yaml', ', renamedFrom: orders', '').run()).toMatchObject({
      tasks: [],
      outdated: [],
      notes: [],
    });
    expect(await clean(box, { grace: 0 })).toEqual([]);
    loseLedger(box);
    expect((await verify(box, { restore: true })).sound).toBe(true);
    expect(await ids(box, 'sales')).toEqual([1, 2]);
    expect(
      [...box.files('.headrace'), ...box.files('warehouse')].filter((path) => path.includes('orders/_delta_log')),
    ).toEqual([]);
  },
);

test('a renamed sink sends nothing again', async () => {
  const box = (await archived()).edit('pipeline.yaml', 'export: { ', 'feed: { renamedFrom: export, ');
  expect(await box.outcomes()).toEqual([]);
});

test('the hint to set renamedFrom works after a run under the new name', async () => {
  const box = renamed(await archived()).write(march('o', { 3: 'id\n3' }));
  box.today = '2025-03-03';
  const left = /orders is no longer in the definition.*renamedFrom: orders.*headrace drop orders/;
  expect((await box.run()).notes.join()).toMatch(left);
  expect((await box.plan()).notes.join()).toMatch(left);
  expect((await verify(box)).notes.join()).toMatch(left);
  expect((await box.cli('status')).stdout).toMatch(left);

  expect(await declared(box).run()).toMatchObject({ status: 'succeeded', outdated: [], notes: [] });
  expect(await ids(box, 'sales')).toEqual([1, 2, 3]);
  expect(await ids(box, 'trail')).toEqual([1, 2, 3]);
});

test('where both names hold the only copy of a date, the job stops until a file is put back', async () => {
  const box = renamed(await archived()).write({ 'landing/o_20250302b.csv': 'id\n3\n' });
  await box.build();
  expect(await declared(box).failure()).toMatchObject({
    code: 'CANNOT_CARRY_ROWS',
    hint: expect.stringMatching(/Put that file back/),
  });
  box.rename('landing/done/o_20250302b.csv', 'landing/o_20250302b.csv');
  expect(await ids(await box.build(), 'sales')).toEqual([1, 2, 3]);
});

test('a new table of the former name does not clean away the versions of the renamed one', async () => {
  const box = await declared(renamed(await archived())).build();
  box.edit('pipeline.yaml', ', renamedFrom: orders }', ' }\n  orders: { sql: select 0 as id from sales }');
  await clean(await box.build(), { grace: 0 });
  loseLedger(box);
  await verify(box, { restore: true });
  expect([await ids(box, 'sales'), await ids(box, 'orders')]).toEqual([
    [1, 2],
    [0, 0],
  ]);
});

test('drop shows what will go, and removes it only when told to', async () => {
  const box = await archived();
  box.edit('pipeline.yaml', /\n {2}trail.*/, '');
  const shown = await box.cli('drop', 'trail');
  expect(shown).toMatchObject({ code: 1, stdout: expect.stringMatching(/trail +2 rows +1 version[^]*add --yes/) });
  expect(box.files('.headrace/shop/trail')).not.toEqual([]);

  expect((await box.cli('drop', 'trail', '--yes')).code).toBe(0);
  expect(box.files('.headrace/shop/trail')).toEqual([]);
  expect(await box.run()).toMatchObject({ tasks: [], notes: [] });
  expect(await verify(box)).toMatchObject({ sound: true, notes: [] });
});

test('a dropped date leaves its readers, and no restore brings it back', async () => {
  const box = await archived(', outputs: { copies: { select: [id] } }');
  const { partitions } = await drop(box, 'orders', { dates: '2025-03-01', yes: true });
  expect(partitions.map(({ job, date, rows }) => [job, date, rows])).toEqual([
    ['orders', '2025-03-01', 1],
    ['copies', '2025-03-01', 1],
  ]);
  expect(await ids(await box.build(), 'trail')).toEqual([2]);
  loseLedger(box);
  await verify(box, { restore: true });
  expect(await ids(box, 'orders')).toEqual([2]);
});

test('drop refuses an unknown name, a bad range and a further output', async () => {
  const box = await archived(', outputs: { copies: { select: [id] } }');
  await expect(drop(box, 'ordres', { yes: true })).rejects.toMatchObject({ hint: expect.stringContaining('orders') });
  await expect(drop(box, 'orders', { dates: '2025-03-02..2025-03-01', yes: true })).rejects.toMatchObject({
    code: 'BAD_USAGE',
  });
  await expect(drop(box, 'copies', { yes: true })).rejects.toThrow(/is an output of orders/);
  expect(await ids(box, 'copies')).toEqual([1, 2]);
});
