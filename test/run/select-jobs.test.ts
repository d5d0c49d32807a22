import { expect, test } from 'vitest';
import { shop } from '../support/sandbox.js';

const chain = () =>
  shop(`
  raw: { dated: false, sql: select 1 }
  orders: { dated: false, sql: from raw }
  orders_eu: { dated: false, sql: select 2 }
  total: { dated: false, sql: from orders }`);

test.each([
  ['orders', ['orders']],
  ['orders+', ['orders', 'total']],
  ['orders*', ['orders', 'total']],
  ['+orders', ['raw', 'orders']],
  ['*orders', ['raw', 'orders']],
  ['+orders+', ['raw', 'orders', 'total']],
])('--jobs %s follows what reads what, and is no pattern of names', async (selector, jobs) => {
  const { tasks } = await chain().plan({ jobs: [selector] });
  expect(tasks.map(({ job }) => job)).toEqual(jobs);
});

test('the help says what the signs around a job mean', async () => {
  const { stdout } = await chain().cli('run', '--help');
  expect(stdout).toMatch(/upstream[^]*downstream/);
});
