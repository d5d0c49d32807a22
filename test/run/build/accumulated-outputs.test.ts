/** An output of an append or a merge starts from all of the table's stored rows, once the new batches are in. */
import { describe, expect, test } from 'vitest';
import { ORDERS, shop } from '../../support/sandbox.js';

const OUTPUTS = `
    outputs:
      summary: { sql: 'select count(*)::int as n, sum(total)::int as total from previous' }
      large: { filters: [total >= 10], select: [id] }`;

const FEEDS = {
  files: `
  book:
    dated: false
    source: landing
    files: orders_*.csv
    onRemoved: delete
    columns: { id: bigint, total: int }`,
  'an incremental input': `${ORDERS}
  book:
    dated: false
    sql: select id, total from orders
    inputs: { orders: { incremental: true } }`,
};

const deliver = (box, day, rows) => box.write({ [`landing/orders_2025030${day}.csv`]: `id,total\n${rows}\n` }).build();
const summaryOf = async (box) => (await box.query('from summary'))[0];
const outcomesOf = async (box, options) => (await box.outcomes(options)).filter((line) => !line.startsWith('orders'));

describe.each(Object.entries(FEEDS))('fed by %s', (_, feed) => {
  async function twoBatches(write) {
    const box = shop(`${feed}\n    write: ${write}${OUTPUTS}`);
    await deliver(box, 1, '1,1\n2,20');
    return deliver(box, 2, '2,2\n3,30');
  }
  const APPEND = '{ mode: append }';
  const MERGE = '{ mode: merge, keys: [id] }';

  test("an append's outputs see the earlier batches too", async () => {
    const box = await twoBatches(APPEND);
    expect(await summaryOf(box)).toEqual({ n: 4, total: 53 });
    expect(await box.values('from large order by id')).toEqual([2n, 3n]);
  });

  test("a merge's outputs see the merged rows, and not the changes", async () => {
    const box = await twoBatches(MERGE);
    expect(await summaryOf(box)).toEqual({ n: 3, total: 33 });
    expect(await box.values('from large')).toEqual([3n]);
  });

  describe.each([APPEND, MERGE])('with write: %s', (write) => {
    const ofTable = 'select count(*)::int as n, sum(total)::int as total from book';

    test('the outputs follow a correction', async () => {
      const box = await deliver(await twoBatches(write), 2, '4,400');
      expect(await summaryOf(box)).toEqual((await box.query(ofTable))[0]);
      expect(await box.values('from large')).toContain(4n);
    });

    test('the outputs are rolled back with the table, and stay so', async () => {
      const box = await twoBatches(write);
      await box.use((project) => project.rollback('book'));
      expect(await outcomesOf(box)).toEqual([]);
      expect(await summaryOf(box)).toEqual({ n: 2, total: 21 });
      expect(await box.values('from large')).toEqual([2n]);
    });

    test('a forced build takes no batch twice', async () => {
      const box = await twoBatches(write);
      expect(await outcomesOf(box, { force: true })).toEqual([
        'book unchanged',
        'summary unchanged',
        'large unchanged',
      ]);
    });

    test('a batch that an output refuses is not taken in', async () => {
      const box = await twoBatches(write);
      const before = await box.query(ofTable);
      box.edit('pipeline.yaml', 'select: [id]', 'select: [id], expect: [{ name: known, sql: id < 9, action: fail }]');
      box.write({ 'landing/orders_20250303.csv': 'id,total\n9,90\n' });
      expect(await box.failure()).toMatchObject({ code: 'RULE_FAILED' });
      expect(await box.query(ofTable)).toEqual(before);
    });

    test('an output that is added later starts from all stored rows', async () => {
      const box = await twoBatches(write);
      await box.edit('pipeline.yaml', 'outputs:', 'outputs:\n      ids: { select: [id], distinct: true }').build();
      expect(await box.values('from ids order by id')).toEqual([1n, 2n, 3n]);
    });
  });
});

test('a corrected date is taken back from a merge and from its outputs', async () => {
  const box = shop(`${FEEDS['an incremental input']}\n    write: { mode: merge, keys: [id] }${OUTPUTS}`);
  await deliver(box, 1, '1,10');
  await deliver(box, 2, '1,1\n2,2');
  await deliver(box, 2, '2,2');
  expect(await summaryOf(box)).toEqual({ n: 2, total: 12 });
  expect(await box.values('from large')).toEqual([1n]);
});
