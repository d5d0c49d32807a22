/** Renaming a table neither loses its rows nor doubles those of its readers. */
import { expect, test } from 'vitest';
import { march } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

const ordersAndLog = (settings = '') => `
  orders: { source: landing, files: 'o_{yyyyMMdd}.csv'${settings} }
  log: { dated: false, sql: select id from orders, inputs: { orders: { incremental: true } } }`;

test('an append whose input is renamed does not take its rows twice', async () => {
  const box = await shop(ordersAndLog(), march('o', { 1: 'id\n1', 2: 'id\n2' })).build();
  await box.edit('pipeline.yaml', /orders/g, 'sales').run();
  expect(await box.values('select id from log order by id')).toEqual([1n, 2n]);
});

test('renamedFrom keeps the rows of archived files, and readers see no change', async () => {
  const box = await shop(ordersAndLog(', archive: done'), march('o', { 1: 'id\n1' })).build();
  box
    .edit('pipeline.yaml', /orders/g, 'sales')
    .edit('pipeline.yaml', 'archive: done', 'archive: done, renamedFrom: orders');
  await box.write(march('o', { 2: 'id\n2' })).build();
  expect(await box.values('select id from sales order by id')).toEqual([1n, 2n]);
  expect(await box.values('select id from log order by id')).toEqual([1n, 2n]);
});

test.each(['run', 'plan', 'status', 'verify'])('%s names a table that has left the definition', async (command) => {
  const table = "\n  orders: { source: landing, files: 'o_{yyyyMMdd}.csv', archive: done }";
  const box = await shop(table, march('o', { 1: 'id\n1' })).build();
  const { stdout, stderr } = await box.edit('pipeline.yaml', 'orders', 'sales').cli(command);
  expect(stdout + stderr).toContain('orders');
});
