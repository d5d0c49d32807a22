import { describe, expect, test } from 'vitest';
import { deltalake, exported } from '../../support/delta.js';
import { dieAt } from '../../support/faults.js';
import { hasPython } from '../../support/python.js';
import { AWKWARD, lines, orders, range, shop } from '../../support/sandbox.js';

const ORDERS = `
  orders:
    source: landing
    files: orders_{yyyyMMdd}*.csv
    onRemoved: delete
    schemaPolicy: lenient
    storage: { format: delta }`;

const python = deltalake();
const folder = (box, table = 'orders') => box.path('.headrace/shop', table);
const commits = (box) => box.files('.headrace/shop/orders/_delta_log').filter((name) => name.endsWith('.json'));

async function read(box, { table, version, where, engine = 'fusion' } = {}) {
  await python`export(${folder(box, table)}, ${box.path('read.parquet')}, ${version}, ${where ?? 'true'}, ${engine})`;
  return exported(box.path('read.parquet'));
}

/** Both of deltalake's readers must find what `headrace query` does. Returns the rows. */
async function expectAgreement(box, table = 'orders') {
  const rows = await box.query(`from ${table} order by all`);
  for (const engine of ['arrow', 'fusion']) expect(await read(box, { table, engine }), engine).toEqual(rows);
  return rows;
}

describe.skipIf(!hasPython('deltalake', 'pyarrow'))('a Delta table', () => {
  test('follows each kind of change, also past a checkpoint, and keeps its earlier states', async () => {
    const box = shop(ORDERS);
    const deliver = (day, text) => box.write({ [`landing/orders_202503${day}.csv`]: text }).build();
    const changes = {
      'first load': () => box.write(orders(3, 1, 2, 3)).build(),
      'late file': () => deliver('01-late', 'id,total\n7,7.00'),
      correction: () => deliver('02', 'id,total\n2,2.50'),
      rollback: () => box.use((project) => project.rollback('orders', '2025-03-02')),
      'new column': () => deliver('04', 'id,total,note,seen at\n4,4.00,x,'),
      'first value of a column': () => deliver('05', 'id,total,note,seen at\n5,5.00,y,2025-03-30 02:30:00'),
      'wider type': () => deliver('06', 'id,total\n6.5,6.125'),
      'emptied partition': () => deliver('03', 'id,total\n'),
      'removed file': () => (box.remove('landing/orders_20250306.csv'), box.build()),
      'other date format': () => box.edit('pipeline.yaml', 'delta }', "delta, dateFormat: 'dd/MM yyyy' }").build(),
      'other date column': () => box.edit('pipeline.yaml', 'delta,', 'delta, dateColumn: day,').build(),
      'new date': () => deliver('07', 'id,total\n8,8.00'),
    };
    const states = [];
    for (const [name, change] of Object.entries(changes)) {
      await change();
      states.push(await expectAgreement(box));
      expect(commits(box), name).toHaveLength(states.length);
    }
    for (const [version, rows] of states.entries()) expect(await read(box, { version })).toEqual(rows);
    await box.build();
    expect(commits(box)).toHaveLength(states.length);

    for (const name of commits(box).slice(0, 10)) box.remove(`.headrace/shop/orders/_delta_log/${name}`);
    await expectAgreement(box);
    await deliver('01', 'id,total\n1,9.00');
    await expectAgreement(box);
  });

  test('follows a merge', async () => {
    const box = shop(`${ORDERS}
  latest:
    dated: false
    sql: select id, total, info_date as changed from orders
    write: { mode: merge, keys: [id], orderBy: changed, scd: 2, deleteWhere: total = 0 }
    storage: { format: delta }`);
    const days = ['1,1.00\n2,2.00', '1,1.50\n3,3.00', '2,0.00'];
    for (const [i, rows] of days.entries()) {
      await box.write({ [`landing/orders_2025030${i + 1}.csv`]: `id,total\n${rows}` }).build();
      expect(await expectAgreement(box, 'latest')).toHaveLength([2, 4, 4][i]);
    }
  });

  test('lists parts in subfolders, and moves with its table', async () => {
    const box = shop(ORDERS.replace('delta', 'delta, partitionBy: [shop]'), {
      'landing/orders_20250301.csv': 'id,shop\n1,a/b 100%+é#\n2,c\n3,',
    });
    const rows = await expectAgreement(await box.build());
    await box.edit('pipeline.yaml', 'delta,', 'delta, location: elsewhere,').build();
    for (const engine of ['arrow', 'fusion'])
      expect(await read(box, { table: '../../elsewhere/shop/orders', engine })).toEqual(rows);
    expect(commits(box)).toEqual([]);
  });

  test('holds awkward values, and its statistics never hide a row', async () => {
    const groups = `select i::int as n, case when i = 5 then 'nan' else i / 3 end::double as ratio, (i / 8)::decimal(9,3) as part,
      'é' || i as text, case when i > 130000 then timestamptz '2025-01-01 00:00:00Z' + to_microseconds(i) end as seen from range(130500) t(i)`;
    const delta = (name) => `\n  ${name}: { dated: false, sql: ${name}.sql, storage: { format: delta } }`;
    const box = await shop(delta('a') + delta('b'), { 'a.sql': AWKWARD, 'b.sql': groups }).build();
    await expectAgreement(box, 'a');

    const stats = (table) =>
      JSON.parse(
        JSON.parse(
          box
            .read(`.headrace/shop/${table}/_delta_log/${'0'.repeat(20)}.json`)
            .trim()
            .split('\n')
            .at(-1),
        ).add.stats,
      );
    expect(stats('b')).toEqual({
      numRecords: 130500,
      minValues: { n: 0, part: 0, text: 'é0', seen: '2025-01-01T00:00:00.130Z' },
      maxValues: { n: 130499, part: 16312.375, text: 'é99999', seen: '2025-01-01T00:00:00.131Z' },
      nullCount: { n: 0, ratio: 0, part: 0, text: 0, seen: 130001 },
    });
    const where = `huge = 9223372036854775807 and single >= cast(0.1 as float) and tiny > 0 and empty = '' and nothing is null
      and instant > '2025-10-26T00:30:00Z' and wall = '2025-03-30T02:30:00.5' and ancient < '0002-01-01' and text > 'it'`;
    expect(await read(box, { table: 'a', where })).toHaveLength(1);
  });

  test('shows whole versions wherever a run is killed, and the next run catches up', async () => {
    const box = await shop(ORDERS, orders(3, 1)).build();
    // The last of these kills fall around the writing of a checkpoint.
    for (let step = 0, died = true; died; step++) {
      const before = await box.query('from orders');
      box.write({ 'landing/orders_20250301.csv': `id,total\n${step + 2},1.00` });
      died = await box.use(async (project) => {
        const isDead = dieAt(project.workspace, step, 'after');
        await project.run({ date: box.today }).catch(() => undefined);
        return isDead();
      });
      expect([before, await box.query('from orders')]).toContainEqual(await read(box));
      expect(await read(await box.build())).toMatchObject([{ id: BigInt(step + 2) }]);
    }
  });

  test('a publisher that is overtaken puts no older state over the newer', async () => {
    const box = await shop(ORDERS, orders(3, 1)).build();
    await box.write(orders(3, 2)).use(async (project) => {
      const { lake, ledger } = project.workspace;
      const create = lake.create.bind(lake);
      lake.create = async (...args) => {
        lake.create = create;
        // It stalls for so long that its lease runs out.
        await ledger.store.append([{ scope: 'shop/leases', key: 'shop.orders', value: '{"until":0}' }]);
        await box.write({ 'landing/orders_20250302.csv': 'id,total\n22,1.00' }).build();
        return create(...args);
      };
      expect(lines(await project.run({ date: box.today }))).toEqual(['orders 03-02 built']);
    });
    expect((await expectAgreement(box)).map(({ id }) => id)).toEqual([1n, 22n]);
    expect(commits(box)).toHaveLength(2);
  });

  test('can be turned on for a built table without a rebuild, and leaves no stale log when turned off', async () => {
    const box = await shop(ORDERS.replace('delta', 'parquet'), orders(3, ...range(1, 3))).build();
    expect(await box.edit('pipeline.yaml', 'parquet', 'delta').outcomes()).toEqual([]);
    await expectAgreement(box);
    await box.edit('pipeline.yaml', 'delta', 'parquet').write(orders(3, 4)).build();
    expect(commits(box)).toEqual([]);
  });
});

test('a log that cannot be written fails the run, but holds up no dependant', async () => {
  const box = shop(`${ORDERS}\n  copy: { sql: from orders }`, {
    ...orders(3, 1),
    '.headrace/shop/orders/_delta_log': '',
  });
  box.today = '2025-03-01';
  expect(await box.outcomes()).toEqual(['orders 03-01 built', 'orders failed', 'copy 03-01 built']);
  box.remove('.headrace/shop/orders/_delta_log');
  expect([await box.outcomes(), commits(box).length]).toEqual([[], 1]);
});
