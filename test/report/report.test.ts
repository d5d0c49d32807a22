import { expect, test } from 'vitest';
import { renderReport } from '../../src/report/render.js';
import { orders, ORDERS, shop } from '../support/sandbox.js';

test('a run with news leaves its report in the lake, with old and new rows, schema changes, and errors as text', async () => {
  const box = await shop(ORDERS, orders(3, 1)).build();
  box.write({
    'landing/orders_20250301.csv': 'id,total,note\n1,1,a\n2,2,b',
    'landing/orders_20250302<img>.csv': 'id,total\n<script>,1',
  });
  const { runId } = await box.run();
  const [html, text] = ['html', 'txt'].map((kind) => box.read(`.headrace/_reports/shop/${runId}.${kind}`));
  expect(text).toMatch(
    /^shop failed: 1 built, 1 failed\n[^]*"<script>" is not a bigint\n.*correct the data[^]*column note \(string\) was added[^]*orders +built +2025-03-01 +1 +2 /,
  );
  expect(html).not.toMatch(/<script|<img/);
  expect(html).toContain('&#60;script&#62;');

  box.remove('landing/orders_20250302<img>.csv');
  await box.run();
  expect(box.files('.headrace/_reports')).toHaveLength(4);
});

test('a slow task is marked, and is shown even among thousands', () => {
  const task = (rows, durationMs) => ({
    pipeline: 'p',
    job: 't',
    date: null,
    outcome: 'built',
    reason: 'new',
    rows,
    previousRows: null,
    durationMs,
    schemaChanges: [],
    checks: [],
    error: null,
  });
  const tasks = [
    ...Array.from({ length: 5000 }, () => task(999, 100_000)),
    task(1000, 60_000),
    task(400_000, 100_000),
    task(100_000, 100_000),
  ];
  const { text } = renderReport('p', { runId: 'r', status: 'succeeded', tasks, outdated: [], notes: [] });
  expect(text.match(/.*\(slow\)/g)).toEqual([expect.stringMatching(/100,000 +100\.0 +1,000 \(slow\)/)]);
  expect(text).toContain('Tasks (200 of 5003)');
});
