import { existsSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { open } from '../../src/project/open.js';
import { DAILY, lines, MONTHLY, orders, ORDERS, range, shop, until } from '../support/sandbox.js';

const BAD = 'id,total\n1,oops\n';

test('a failure blocks only what needs it, and the next run picks up what is left', async () => {
  const box = shop(`${ORDERS}${DAILY}${MONTHLY}\nend: 2025-02-28`, {
    ...orders(1, 31),
    ...orders(2, ...range(1, 28)),
    'landing/orders_20250205.csv': BAD,
  });
  const report = await box.run();
  expect(report.status).toBe('failed');
  expect(lines(report).filter((line) => !line.endsWith('built'))).toEqual([
    'orders 02-05 failed',
    'daily 02-05 blocked',
    'monthly 02-01 blocked',
  ]);
  expect(lines(report)).toContain('monthly 01-01 built');
  expect(await box.write(orders(2, 5)).outcomes()).toEqual([
    'orders 02-05 built',
    'daily 02-05 built',
    'monthly 02-01 built',
  ]);
});

test('a bad correction leaves the good version, and its failure is forgotten when the file is taken away', async () => {
  const box = await shop(`${ORDERS}${DAILY}\nend: 2025-03-01`, orders(3, 1)).build();
  const stored = box.dataFiles('.headrace/shop');
  box.write({ 'landing/orders_20250301_b.csv': BAD });
  for (let i = 0; i < 2; i++) expect(await box.outcomes()).toEqual(['orders 03-01 failed']);
  expect(await box.values('select total from orders')).toEqual(['1.00']);
  expect(await box.use((project) => project.why('orders', '2025-03-01'))).toMatchObject({
    state: 'failed',
    error: { code: 'TOO_MANY_REJECTED' },
  });

  box.remove('landing/orders_20250301_b.csv');
  expect(await box.outcomes()).toEqual([]);
  expect(await box.query('from orders__rejected')).toEqual([]);
  expect(box.dataFiles('.headrace/shop')).toEqual(stored);
});

test('a file that changes while it is read is not committed, and is read again', async () => {
  const box = shop(ORDERS, orders(3, 1));
  const project = await open({ pipeline: box.dir });
  const { storageAt } = project.workspace;
  let edits = 0;
  const runEditing = (most) => {
    project.workspace.storageAt = (location) => {
      const storage = storageAt(location);
      const fetch = (path) => (
        edits < most && box.write({ [`landing/${path}`]: `id,total\n${++edits + 100},1` }),
        storage.fetch(path)
      );
      return Object.assign(Object.create(storage), { fetch });
    };
    return project.run({ date: box.today });
  };
  expect((await runEditing(3)).tasks[0].error.code).toBe('SOURCE_CHANGED');
  expect(box.dataFiles('.headrace/shop')).toEqual([]);
  expect(lines(await runEditing(4))).toEqual(['orders 03-01 built']);
  expect(await project.query('select id from orders')).toEqual([{ id: 104n }]);
  await project.close();
});

const withCode = (code, keys = '') =>
  shop(`\n  t: { dated: false, typescript: t.ts, ${keys} }\n  other: { dated: false, sql: select 1 }`, {
    't.ts': code,
  });

test.each([
  ['retries: 2', true, 'built', 3],
  ['retries: 1', true, 'failed', 2],
  ['retries: 2', false, 'failed', 1],
])('with %s, code that fails twice (retryable: %s) ends %s after %i tries', async (keys, retryable, outcome, tries) => {
  const box = withCode(
    `import { appendFileSync, statSync } from 'node:fs';
    export function run() {
      const log = new URL('./tries', import.meta.url);
      appendFileSync(log, '.');
      if (statSync(log).size < 3) throw Object.assign(new Error('not now'), { retryable: ${retryable} });
      return [{ a: 1 }];
    }`,
    keys,
  );
  expect(await box.outcomes()).toEqual([`t ${outcome}`, 'other built']);
  expect(box.read('tries')).toHaveLength(tries);
});

test('a time limit stops endless code and endless SQL, and nothing else', async () => {
  const box = withCode('export function run() { for (;;); }', 'timeout: 300ms');
  box.edit(
    'pipeline.yaml',
    'tables:',
    "tables:\n  slow: { dated: false, timeout: 300ms, sql: 'select sum(hash(range)) from range(1000000000000)' }",
  );
  const { tasks } = await box.run();
  expect(tasks.map(({ error }) => error?.code)).toEqual(['TIMED_OUT', 'TIMED_OUT', undefined]);
  expect(box.dataFiles('.headrace/shop')).toHaveLength(1);
});

test('independent tasks run side by side', async () => {
  const meet = `import { existsSync, writeFileSync } from 'node:fs';
    export async function run({ options }) {
      writeFileSync(new URL(options.me, import.meta.url), '');
      while (!existsSync(new URL(options.you, import.meta.url))) await new Promise((resolve) => setTimeout(resolve, 5));
      return [{ met: true }];
    }`;
  const job = (me, you) =>
    `\n  ${me}: { dated: false, typescript: t.ts, timeout: 60s, options: { me: ${me}, you: ${you} } }`;
  expect(await shop(job('a', 'b') + job('b', 'a'), { 't.ts': meet }).outcomes()).toEqual(['a built', 'b built']);
});

test('a slow run that loses the race plans again, and does not bring old rows back', async () => {
  const code = `import { existsSync, writeFileSync } from 'node:fs';
    export async function run({ table }) {
      const [started, go] = ['started', 'go'].map((name) => new URL(name, import.meta.url));
      if (!existsSync(started)) {
        writeFileSync(started, '');
        while (!existsSync(go)) await new Promise((resolve) => setTimeout(resolve, 5));
      }
      return table('orders');
    }`;
  const box = shop(`${ORDERS}\n  t: { typescript: t.ts, inputs: [orders] }\nend: 2025-03-01`, {
    ...orders(3, 1),
    't.ts': code,
  });
  const slow = box.outcomes();
  await until(() => existsSync(box.path('started')));
  await box.edit('landing/orders_20250301.csv', '1.00', '2.00').build();
  box.write({ go: '' });
  expect(await slow).toEqual(['orders 03-01 built']);
  expect(await box.values('select total from t')).toEqual(['2.00']);
  expect(box.dataFiles('.headrace/shop/t')).toHaveLength(1);
});

test('plan writes nothing and runs no code, with a lake and without', async () => {
  const code = `import { writeFileSync } from 'node:fs';\nwriteFileSync(new URL('ran', import.meta.url), '');\nexport const run = () => [{ a: 1 }];`;
  const box = shop(`${ORDERS}\n  t: { typescript: t.ts, inputs: [orders] }\nend: 2025-03-02`, {
    ...orders(3, 1, 2),
    't.ts': code,
  });
  const snapshot = () => box.files('').map((name) => [name, statSync(box.path(name)).mtimeMs]);
  for (const tasks of [4, 2]) {
    const before = snapshot();
    expect((await box.cli('plan', '--json')).json().tasks).toHaveLength(tasks);
    expect(snapshot()).toEqual(before);
    await box.cli('run', '--date', '2025-03-01');
    box.remove('ran');
  }
});

test('the journal keeps each run and each of its tasks', async () => {
  const box = shop(`${ORDERS}${DAILY}\nend: 2025-03-02`, { ...orders(3, 1), 'landing/orders_20250302.csv': BAD });
  const report = await box.run();
  const project = await open({ pipeline: box.dir });
  const { ledger } = project.workspace;
  expect(await ledger.runs('shop', 10)).toMatchObject([
    { runId: report.runId, command: 'run', status: 'failed', options: { date: box.today } },
  ]);
  expect(await ledger.tasks('shop', report.runId)).toEqual(expect.arrayContaining(report.tasks));
  await ledger.store.write([{ scope: '_ledger', key: 'format', value: '999' }]);
  await project.close();
  await expect(box.run()).rejects.toMatchObject({ code: 'LEDGER_UNREADABLE', hint: expect.stringMatching(/Upgrade/) });
});

test('a damaged ledger is refused, and left as it is', async () => {
  const box = shop(ORDERS, { '.headrace/ledger.sqlite': 'not a database'.repeat(100) });
  await expect(box.run()).rejects.toMatchObject({ code: 'LEDGER_UNREADABLE' });
  expect(box.read('.headrace/ledger.sqlite')).toHaveLength(1400);
});
