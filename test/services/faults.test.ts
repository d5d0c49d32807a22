/**
 * No fault may show a reader a partial or doubled partition, and the next run must converge. By default each call of a
 * run meets one kind of fault, in turn, and on the AWS side every third. HEADRACE_FAULTS=all gives each call all kinds.
 */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Glue } from '@aws-sdk/client-glue';
import { S3 } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { connect } from '../../src/aws/deployment.js';
import { open } from '../../src/project/open.js';
import { publish } from '../../src/run/deliver/publish.js';
import { newLedgerTable, startEmulator, tools } from '../support/emulator.js';
import { faultAt } from '../support/faults.js';
import { range, shop } from '../support/sandbox.js';

const ALL = process.env.HEADRACE_FAULTS === 'all';
const ROWS = 50;

const PIPELINE = `
  orders:
    source: landing
    files: '{yyyyMMdd}_*.csv'
    columns: { id: int, n: int }
    outputs:
      totals: { sql: 'select count(*)::int as rows, max(n) as n from previous', storage: { format: delta } }
  latest:
    dated: false
    sql: from orders
    inputs: { orders: { incremental: true } }
    write: { mode: merge, keys: [id] }
sinks:
  export: { type: csv, table: totals, path: out, fileName: '@infoDate', select: [rows, n], header: false, quoteAll: false }
start: 2025-03-01
end: 2025-03-02`;

/** A day has a file that stays, and one in which every row has the number of the delivery. */
function deliver(box, n, days = [1]) {
  for (const day of days) {
    const rows = range(1, ROWS).map((id) => `${day * 1000 + id},${n}`);
    box.write({ 'landing/next': ['id,n', ...rows].join('\n') }).rename('landing/next', `landing/2025030${day}_b.csv`);
  }
  return box;
}

const pipeline = () =>
  deliver(shop(PIPELINE, { 'landing/20250301_a.csv': 'id,n\n1,0', 'landing/20250302_a.csv': 'id,n\n2,0' }), 1, [1, 2]);

/** Checks that every partition is of one delivery, whole, and returns which. */
async function deliveries(project, box) {
  const perDay = (table) =>
    `select count(*)::int as rows, min(n) as least, max(n) as n from ${table} where n > 0 group by id // 1000`;
  const found = [];
  for (const table of ['orders', 'latest']) {
    const [first, ...others] = await project.query(`${perDay(table)} order by id // 1000`);
    for (const day of [first, ...others]) expect(day).toEqual({ rows: ROWS, least: day.n, n: day.n });
    expect(others).toHaveLength(1);
    found.push(first.n);
  }
  const totals = await project.query('select rows, n from totals order by info_date');
  expect(totals.map(({ rows }) => rows)).toEqual([ROWS + 1, ROWS + 1]);
  const [rows, sent] = box.read('out/2025-03-01.csv').split(',').map(Number);
  expect(rows).toBe(ROWS + 1);
  return [...found, totals[0].n, sent];
}

const fails = (properties) => Promise.reject(Object.assign(new Error('injected'), properties));

async function injectEverywhere(box, connected, stride, afterEach) {
  const using = async (work) => {
    const project = await connected();
    return work(project).finally(() => project.close());
  };
  /** As a deployed run does it. */
  const run = async (project) => {
    const report = await project.run();
    for (const job of project.pipelines[0].jobs) await publish(project.workspace, job);
    return report;
  };
  const expireLeases = async ({ workspace: { ledger } }) => {
    for (const { key, revision } of await ledger.store.list('shop/leases'))
      await ledger.store.write([{ scope: 'shop/leases', key, value: '{"until":0}', ifRevision: revision }]);
  };
  let n = 1;
  const FAULTS = {
    error: () => fails({}),
    throttling: () => fails({ name: 'ThrottlingException', $metadata: { httpStatusCode: 400 } }),
    'a full disk': () => fails({ code: 'ENOSPC' }),
    'a timeout after success': (call) => call().then(() => fails({ code: 'ETIMEDOUT' })),
    'a stall, while its leases expire and another run overtakes it': async (call) => {
      deliver(box, ++n);
      const other = using((project) => run(project));
      // The stalled process is alive, and would renew them.
      for (let over = false; !over; over = await Promise.race([other, sleep(300)])) await using(expireLeases);
      return call();
    },
  };
  const kinds = Object.entries(FAULTS);
  await using(run);
  let turn = 0;
  for (let step = 0, struck = true; struck; step += stride) {
    for (const [kind, strike] of ALL ? kinds : [kinds[turn++ % kinds.length]]) {
      const before = n;
      deliver(box, ++n);
      await using(async (project) => {
        const wasStruck = faultAt(project.workspace, step, strike);
        await run(project).catch(() => undefined);
        struck = wasStruck();
      });
      await using(async (project) => {
        const where = `${kind} at call ${step}`;
        for (const seen of await deliveries(project, box)) expect(seen, where).toBeGreaterThanOrEqual(before);
        await expireLeases(project);
        expect((await run(project)).status, where).toBe('succeeded');
        expect(await deliveries(project, box), where).toEqual([n, n, n, n]);
        await afterEach?.(project, where);
      });
    }
  }
  expect(n).toBeGreaterThan(20);
  expect((await using((project) => project.verify())).sound).toBe(true);
}

test('a fault at any call of a local run', () => {
  const box = pipeline();
  return injectEverywhere(box, () => open({ pipeline: box.dir }), 1);
}, 3_600_000);

describe.skipIf(!tools.ministack)('with S3, DynamoDB and Glue', () => {
  let emulator;
  beforeAll(async () => void (emulator = await startEmulator()));
  afterAll(() => emulator?.stop());

  test('a fault at any call', async () => {
    const box = pipeline();
    const deployment = { lake: 'faults', lakeBucket: randomUUID(), ledgerTable: await newLedgerTable() };
    await new S3({ forcePathStyle: true }).createBucket({ Bucket: deployment.lakeBucket });
    const connected = async () => {
      const project = await open({ pipeline: box.dir });
      Object.assign(project.workspace, await connect(deployment));
      return project;
    };
    await injectEverywhere(box, connected, ALL ? 1 : 3, async (project, where) => {
      const { Partition } = await new Glue().getPartition({
        DatabaseName: 'faults_shop',
        TableName: 'orders',
        PartitionValues: ['2025-03-01'],
      });
      const { location } = (await project.history('orders', '2025-03-01')).find(({ current }) => current);
      expect(Partition.StorageDescriptor.Location, where).toBe(`${location}/`);
    });
  }, 7_200_000);
});

test('200 runs are killed, eight at once, while a reader looks on', async () => {
  const box = await pipeline().build();
  let [killed, n, reads] = [0, 1, 0];
  const wanted = ALL ? 2000 : 200;
  const lane = async (seed) => {
    while (killed < wanted) {
      deliver(box, ++n, [1, 2]);
      const { child, done, output } = box.start('run', '--verbose');
      // Most of a run's time goes on starting Node, so for half of them the clock starts only when a task has been done.
      const busy = new Promise((resolve) => child.stderr.once('data', resolve));
      await Promise.race([done, busy, ...(seed % 2 ? [sleep(1500 + (seed % 1500))] : [])]);
      await sleep((seed = (seed * 48_271) % 2_147_483_647) % 150);
      child.kill('SIGKILL');
      if ((await done).signal) killed++;
      else expect(output.stdout + output.stderr).not.toMatch(/UNEXPECTED|IO_FAILED|LEDGER/);
    }
  };
  const lanes = Promise.all(range(1, 8).map((i) => lane(i * 7919)));
  await box.use(async (project) => {
    for (; killed < wanted; reads++) await Promise.race([lanes, deliveries(project, box).then(() => sleep(100))]);
    await lanes;
    expect((await project.run()).status).toBe('succeeded');
    expect(await deliveries(project, box)).toEqual([n, n, n, n]);
    expect((await project.verify()).sound).toBe(true);
    expect([reads > 20, (await project.history('orders')).length > 20]).toEqual([true, true]);
  });
}, 3_600_000);
