import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { awsEnvironment } from '../support/emulator.js';
import { startProxy } from '../support/proxy.js';
import { ORDERS, orders, shop } from '../support/sandbox.js';

const COPY = '\nsinks:\n  backup: { type: copy, table: orders, path: far }';
const DAY = 'orders/info_date=2025-03-01';

test("a copy replaces the date's folder with the files as they are stored, and marks it complete", async () => {
  const box = await shop(`${ORDERS}\n    onRemoved: delete${COPY}`, {
    ...orders(3, 1),
    'landing/orders_20250301b.csv': 'id,total\n2,2',
  }).build();
  expect(box.files('far')).toHaveLength(4);
  box.remove('landing/orders_20250301b.csv');
  expect((await box.build()).files('far')).toEqual(
    ['_DELIVERY', '_SUCCESS', 'part-0.parquet'].map((name) => `${DAY}/${name}`),
  );
});

test('raw files are copied under their own names, and never over a folder of others', async () => {
  const raw = "\n  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', read: { format: raw } }";
  const box = shop(raw + COPY, { ...orders(3, 1), [`far/${DAY}/theirs`]: '' });
  expect((await box.failure()).message).toContain('did not write');
  box.remove('far');
  expect((await box.build()).read(`far/${DAY}/orders_20250301.csv`)).toBe(box.read('landing/orders_20250301.csv'));
});

test('put delivers a file under a name that fits, with its marker, and overwrites only when told to', async () => {
  const box = shop(`${ORDERS}\n    marker: '{file}.ok'`, {
    'export.csv': 'id,total\n1,1',
    'orders_20250302.csv': 'id,total\n2,2',
  });
  expect((await box.cli('put', 'orders', 'export.csv')).stderr).toContain('--info-date');
  expect((await box.cli('put', 'orders', 'export.csv', '--info-date', '2025-03-01')).stdout).toBe(
    'landing/orders_20250301_export.csv\n',
  );
  await box.cli('put', 'orders', 'orders_20250302.csv');
  expect((await box.cli('put', 'orders', 'orders_20250302.csv')).stderr).toContain('--replace');
  expect(await box.outcomes()).toEqual(['orders 03-01 built', 'orders 03-02 built']);
});

test('AWS clients and webhooks go through the proxy, unless NO_PROXY names their host', async () => {
  const server = createServer((request, response) => request.resume().on('end', () => response.end()));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void (server.close(), vi.unstubAllEnvs()));
  const [proxy, url] = [await startProxy(), `http://127.0.0.1:${server.address().port}`];
  const env = { ...awsEnvironment(server.address().port), http_proxy: proxy.url, no_proxy: '', NO_PROXY: '' };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const box = shop(
    `${ORDERS}\nsinks:\n  out: { type: csv, table: orders, path: 's3://bucket' }\nnotify: [{ type: webhook, url: '${url}' }]`,
    orders(3, 1),
  );
  expect([(await box.run()).status, proxy.asked.length]).toEqual(['succeeded', 2]);
  vi.stubEnv('no_proxy', '127.0.0.1');
  expect([(await box.run({ force: true })).status, proxy.asked.length]).toEqual(['succeeded', 2]);
});

test('a copy of a transient table is refused, and the sink that the hint names works', async () => {
  const box = shop(`${ORDERS}\n    transient: true${COPY}`, orders(3, 1));
  expect(await box.problems()).toEqual([expect.stringMatching(/orders is transient.*Use a files sink/)]);
  await box.edit('pipeline.yaml', 'type: copy', 'type: files, format: parquet').build();
  expect(box.files('far')).not.toEqual([]);
});
