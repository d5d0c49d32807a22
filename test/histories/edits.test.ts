/** After an edit of the definition, a partition is remade exactly, or it is outdated and says so. */
import { describe, expect, test } from 'vitest';
import { freshBuild, march, rowsOf, why } from '../support/histories.js';
import { range, shop } from '../support/sandbox.js';

describe('with a week of orders, of which two days are no longer tracked', () => {
  async function builtWeek() {
    const box = shop(
      `
  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv' }
  daily: { sql: 'select sum(amount)::int as revenue from orders' }
  total: { dated: false, sql: 'select sum(revenue)::int as total from daily' }`,
      march('orders', Object.fromEntries(range(1, 7).map((day) => [day, 'id,amount\n1,10']))),
    );
    box.today = '2025-03-07';
    return box.build();
  }
  const doubled = async () => (await builtWeek()).edit('pipeline.yaml', 'sum(amount)', 'sum(2 * amount)').build();

  test('a renamed column is not read as NULL in the older days', async () => {
    const box = await (await builtWeek()).edit('pipeline.yaml', /revenue/g, 'sales').build();
    expect(await box.values('from total')).toEqual([70]);
  });

  test('a total that mixes old and new logic is outdated', async () => {
    const box = await doubled();
    expect(await box.values('from total')).toEqual([120]);
    const jobs = await box.use((project) => project.status({ date: box.today }));
    expect(jobs.find(({ job }) => job === 'total').partitions).toMatchObject([{ state: 'outdated' }]);
  });

  test('onChange: all leaves nothing to mix', async () => {
    const box = await (await doubled()).edit('pipeline.yaml', 'tables:', 'onChange: all\ntables:').build();
    expect(await box.values('from total')).toEqual([140]);
  });
});

describe('a setting that moves', () => {
  const NUMBERS = "\n  numbers: { source: landing, files: 'numbers_{yyyyMMdd}.csv', sharedSteps: false }";
  const FILE = march('numbers', { 1: 'id,x\n1,5\n2,50' });

  test('from a table to its output rebuilds both', async () => {
    const box = await shop(
      `${NUMBERS}\n  own: { sql: from numbers, filters: [x > 10], outputs: { extra: {} } }`,
      FILE,
    ).build();
    box.edit('pipeline.yaml', 'filters: [x > 10], outputs: { extra: {} }', 'outputs: { extra: { filters: [x > 10] } }');
    await box.build({ refresh: true });
    const counts = 'select (select count(*) from own) as own, (select count(*) from extra) as extra';
    expect(await box.query(counts)).toEqual(await (await freshBuild(box)).query(counts));
  });

  test('from eachInput to eachOutput rebuilds the tables that pass it', async () => {
    const total = "\n  total: { sql: 'select sum(x)::int as x from numbers' }";
    const box = await shop(`${NUMBERS}${total}\neachInput: [{ sql: 'from previous where x > 10' }]`, FILE).build();
    await box.edit('pipeline.yaml', 'eachInput', 'eachOutput').build({ refresh: true });
    expect(await box.values('select x from total')).toEqual([55]);
  });
});

describe('a corrected files pattern', () => {
  test('lets go of the rows that it no longer matches', async () => {
    const box = await shop("\n  orders: { source: landing, files: 'orders_{yyyyMMdd}*.csv' }", {
      'landing/orders_20250301.csv': 'id\n1\n',
      'landing/orders_20250301_test.csv': 'id\n999\n',
    }).build();
    await box.edit('pipeline.yaml', '*.csv', '.csv').build({ refresh: true });
    expect(await box.values('select id from orders')).toEqual([1n]);
  });

  test('moves the rows of a file whose day and month were swapped', async () => {
    const box = await shop("\n  orders: { source: landing, files: 'orders_{MMddyyyy}.csv' }", {
      'landing/orders_02032025.csv': 'id\n1\n',
    }).build();
    await box.edit('pipeline.yaml', 'MMdd', 'ddMM').build({ refresh: true });
    await box.build({ force: true });
    expect(await rowsOf(box, 'select id, info_date from orders')).toEqual(['1,2025-03-02']);
  });
});

describe('the rows of an archived file do not pass for a definition that would read it otherwise', () => {
  test.each([
    ['another column', 'x: { type: int, from: net }', 'x: { type: int, from: gross }'],
    ['text that was read as a number', 'zip: int', 'zip: string'],
  ])('%s', async (_, before, after) => {
    const table = `\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', archive: done, columns: { ${before} } }`;
    const files = march('orders', { 31: 'net,gross,zip\n100,125,0150' });
    const box = await shop(table, files).build();
    await box.edit('pipeline.yaml', before, after).run();

    const fresh = await shop(table.replace(before, after), files).build();
    const isExact = String(await rowsOf(box, 'from orders')) === String(await rowsOf(fresh, 'from orders'));
    expect((await why(box, 'orders', '2025-03-31')).state).toBe(isExact ? 'built' : 'outdated');
  });
});
