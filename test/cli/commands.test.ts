import { expect, test } from 'vitest';
import { DAILY, MONTHLY, orders, ORDERS, range, sandbox, shop } from '../support/sandbox.js';

const february = (days = range(1, 28)) => shop(`${ORDERS}${DAILY}${MONTHLY}\nend: 2025-02-28`, orders(2, ...days));

test('run folds its dates into ranges, and exits 2 with the reason if a task fails', async () => {
  const box = february().write({ 'landing/orders_20250209.csv': 'id,total\n1,\x1b[2J' });
  const { code, stdout } = await box.cli('run');
  expect(code).toBe(2);
  expect(stdout).toMatch(/^orders +built +2025-02-01\.\.2025-02-08, 2025-02-10\.\.2025-02-28 +27 rows/m);
  expect(stdout).toMatch(/^monthly +blocked +2025-02-01 +needs daily 2025-02-09/m);
  expect(stdout).toContain('line 2: total: "\\x1b[2J" is not a decimal(12,2)');
  expect((await box.cli('status')).stdout).toMatch(/failed +2025-02-09 +orders_20250209\.csv has 1 bad row/);
});

test('with --json standard output holds one value, whatever code prints', async () => {
  const code = `export function run({ log }) { console.log('one'); process.stdout.write('two\\n'); log.warn('three'); return [{ n: 1n }]; }`;
  const box = shop('\n  t: { dated: false, typescript: t.ts }', { 't.ts': code });
  const result = await box.cli('run', '--json');
  expect(result.json()).toMatchObject({
    runId: expect.any(String),
    status: 'succeeded',
    tasks: [
      {
        pipeline: 'shop',
        job: 't',
        date: null,
        outcome: 'built',
        reason: 'new',
        rows: 1,
        rejected: 0,
        quarantined: 0,
        dropped: 0,
        error: null,
      },
    ],
  });
  expect(result.stderr).toMatch(/t: one[^]*t: three/);
  const sql = "select n, 1.50 as d, 'nan'::double as f, 'a'::blob as b, map {1: 2} as m from t";
  expect((await box.cli('query', sql, '--json')).json()).toEqual([
    { n: '1', d: '1.50', f: 'NaN', b: 'YQ==', m: { 1: 2 } },
  ]);
  expect((await box.cli('--json', 'query', 'from t limit 0')).json()).toEqual([]);
  expect((await box.cli('query', 'from range(5000)', '--json')).json()).toHaveLength(5000);
});

test.each([
  'delete from orders',
  "copy orders to 'x.csv'",
  'select 1; select 2',
  "explain analyze copy orders to 'x.csv'",
  'from ordrs',
])('query refuses "%s"', async (sql) => {
  const box = await february([1]).build();
  await expect(box.query(sql)).rejects.toMatchObject({ code: 'BAD_USAGE' });
});

test('why follows a change down to the file, and history and rollback name versions', async () => {
  const box = await february().build();
  await box.edit('landing/orders_20250214.csv', '14.00', '1.00').build();
  expect((await box.cli('why', 'monthly', '2025-02-01')).stdout).toMatch(
    /daily 2025-02-14 changed\n.*orders 2025-02-14 changed\n.*orders_20250214\.csv changed/,
  );
  const history = (await box.cli('history', 'orders', '2025-02-14', '--json')).json();
  expect(history).toMatchObject([
    { reason: 'new', current: false },
    { reason: 'source-changed', current: true },
  ]);
  expect((await box.cli('rollback', 'orders', '2025-02-14', '--to', history[0].version, '--json')).json()).toEqual({
    from: history[1].version,
    to: history[0].version,
  });
  expect((await box.cli('why', 'orders', '2025-02-14')).stdout).toContain('rolled back');
  expect((await box.cli('why', 'monthly')).stdout).toMatch(/^monthly 2025-02-01 is pending: daily 2025-02-14 changed/);
});

test('status and why show a gap, and skip closes it', async () => {
  const box = await february(range(1, 28).filter((day) => day !== 9)).build();
  expect((await box.cli('status')).stdout).toMatch(
    /missing +2025-02-09[^]*monthly +waiting +2025-02-01 +waits for daily 2025-02-09/,
  );
  expect((await box.cli('why', 'orders', '2025-02-09')).stdout).toMatch(
    /is missing: orders has no file for 2025-02-09/,
  );
  expect((await box.cli('why', 'daily', '2025-02-09')).stdout).toMatch(/is missing: waits for orders 2025-02-09/);
  expect((await box.cli('skip', 'orders', '2025-02-09')).code).toBe(0);
  expect((await box.cli('run')).stdout).toMatch(/monthly +built/);
});

test("Pramen's flags work, with the lake where --lake says", async () => {
  const [box, elsewhere] = [february([1, 2]), sandbox()];
  const flags = ['--workflow', box.path('pipeline.yaml'), '--lake', 'lake', '--ops', 'orders', '--json'];
  const dates = async (...more) =>
    (await elsewhere.cli('run', ...flags, ...more)).json().tasks.map(({ date, outcome }) => `${date} ${outcome}`);
  expect(await dates('--dry-run', '--date-to', '2025-02-01')).toEqual(['2025-02-01 planned']);
  expect(await dates('--date-from', '2025-02-02', '--date-to', '2025-02-09', '--inverse-order', 'true')).toEqual([
    '2025-02-02 built',
  ]);
  expect([elsewhere.dataFiles('lake/shop').length, box.files('.headrace')]).toEqual([1, []]);
});

test.each([
  [['run', '--froce'], /Did you mean --force/],
  [['run', '--date', 'monday'], /--date cannot be "monday"/],
  [['rollback', 'orders'], /headrace rollback orders yyyy-MM-dd/],
  [['run', '--pipeline', 'nowhere'], /does not exist/],
  [['date', '@d +', '--var', 'd=2025-01-01'], /ends too soon/],
])('%j exits 1 and says why', async (args, message) => {
  const result = await february([1]).cli(...args, '--json');
  expect([result.code, typeof result.json().error.message]).toEqual([1, 'string']);
  expect(result.stderr).toMatch(message);
});

test('validate finds the definition from a folder below it, and lists mistakes as JSON', async () => {
  const box = february([1]);
  const below = Object.assign(Object.create(box), { dir: box.path('landing') });
  expect((await below.cli('validate')).stdout).toBe('shop is valid: 3 tables, 0 sinks.\n');
  const result = await box.edit('pipeline.yaml', 'files: orders', 'file: orders').cli('validate', '--json');
  expect([result.code, result.json().problems]).toMatchObject([
    1,
    [{ file: 'pipeline.yaml', line: 7, hint: 'Did you mean "files"?' }],
  ]);
});

test('date and schema need no project', async () => {
  const box = sandbox();
  expect((await box.cli('date', 'minusMonths(@d, @n)', '--var', 'd=2024-03-31', '--var', 'n=1')).stdout).toBe(
    '2024-02-29\n',
  );
  expect((await box.cli('date', '--template', 't_@d%yyyyMM%', '--var', 'd=2024-03-31', '--json')).json()).toBe(
    't_202403',
  );
  expect((await box.cli('date', '-1 + 3', '--json')).json()).toBe(2);
  expect((await box.cli('schema')).json()).toMatchObject({
    required: ['name'],
    additionalProperties: false,
    properties: { tables: { type: 'object' } },
  });
});

test("--dry-run takes the values that Pramen's older versions give it", async () => {
  const box = shop(ORDERS, orders(3, 1));
  const outcomeOf = async (...flags) => (await box.cli('run', ...flags, '--json')).json().tasks[0].outcome;
  expect(await outcomeOf('--dry-run', 'true')).toBe('planned');
  expect(await outcomeOf('--dry-run', 'false', '--undercover=false')).toBe('built');
  expect((await box.cli('run', '--dry-run', 'perhaps')).code).toBe(1);
});
