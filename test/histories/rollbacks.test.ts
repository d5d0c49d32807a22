import { expect, test } from 'vitest';
import { march } from '../support/histories.js';
import { shop } from '../support/sandbox.js';

test('a build that changed only an output can be rolled back', async () => {
  const table =
    "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', select: [id], outputs: { cities: { select: [city] } } }";
  const box = await shop(table, march('orders', { 1: 'id,city\n1,Oslo' })).build();
  await box.write(march('orders', { 1: 'id,city\n1,Rome' })).build();
  await box.use((project) => project.rollback('orders', '2025-03-01'));
  expect(await box.values('select city from cities')).toEqual(['Oslo']);
});
