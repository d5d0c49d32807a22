/** Each scenario is played twice, by the local runner and by the deployed one, which must report and build the same. */
import { expect, test } from 'vitest';
import { deploy } from '../support/deployed.js';
import { DAILY, lines, orders, ORDERS, shop } from '../support/sandbox.js';

const TODAY = '2025-03-03';

/** Both runners are given a catalog, which refuses the tables that a step names under `unpublishable`. */
function catalogFor({ unpublishable = [] }) {
  return {
    publish: async ({ table }) => {
      if (unpublishable.includes(table.name)) throw new Error('denied');
    },
  };
}

function runLocally(box, step) {
  return box.use((project) => {
    project.workspace.catalog = catalogFor(step);
    return project.run({ date: TODAY, ...step.options });
  });
}

async function runDeployed(box, step, number) {
  const { workspace, execute } = await deploy(box);
  workspace.catalog = catalogFor(step);
  return (await execute(`execution-${number}`, { date: TODAY, ...step.options })).report;
}

/** A report without its ids and times, and without the name of its sandbox. */
function comparable(report, box) {
  const varies = ['runId', 'startedAt', 'durationMs'];
  const text = JSON.stringify(report, (key, value) => {
    if (key === 'version') return value && 'some';
    return varies.includes(key) ? undefined : value;
  });
  return JSON.parse(text.replaceAll(box.dir, ''));
}

/** What a sandbox holds: the rows of the named tables, and the files that its sinks wrote. */
async function contents(box, tables) {
  const rows = {};
  for (const table of tables) rows[table] = await box.query(`from ${table} order by all`);
  return { rows, sent: Object.fromEntries(box.files('out').map((path) => [path, box.read(`out/${path}`)])) };
}

const day = (n, text) => ({ [`landing/orders_2025030${n}.csv`]: `id,total\n${text}\n` });

/** A step writes and removes files, and then runs. `tasks` is what both runners must report. */
const SCENARIOS = [
  {
    name: 'deliveries, on time and late',
    tables: `${ORDERS}${DAILY}`,
    compare: ['orders', 'daily'],
    steps: [
      {
        write: orders(3, 1, 3),
        tasks: [
          'orders 03-01 built',
          'orders 03-03 built',
          'daily 03-01 built',
          'daily 03-02 waiting',
          'daily 03-03 built',
        ],
      },
      { write: orders(3, 2), tasks: ['orders 03-02 built', 'daily 03-02 built'] },
      { tasks: [] },
    ],
  },
  {
    name: 'corrections, which stop where the rows come out the same',
    tables: `${ORDERS}${DAILY}\n  total: { dated: false, sql: select sum(revenue) as revenue from daily }`,
    compare: ['orders', 'daily', 'total'],
    steps: [
      { write: orders(3, 3), tasks: ['orders 03-03 built', 'daily 03-03 built', 'total built'] },
      { write: day(3, '3,9.00'), tasks: ['orders 03-03 built', 'daily 03-03 built', 'total built'] },
      { write: day(3, '4,9.00'), tasks: ['orders 03-03 built', 'daily 03-03 unchanged'] },
      { options: { force: true, jobs: ['daily'] }, tasks: ['daily 03-03 unchanged'] },
    ],
  },
  {
    name: 'a bad file, which blocks only what needs its date',
    tables: `${ORDERS}${DAILY}\n  doubled: { sql: select 2 * revenue as revenue from daily }`,
    compare: ['orders', 'orders__rejected', 'daily', 'doubled'],
    steps: [
      {
        write: { ...day(2, 'x,1'), ...orders(3, 3) },
        tasks: [
          ...['orders 03-02 failed', 'orders 03-03 built', 'daily 03-02 blocked', 'daily 03-03 built'],
          ...['doubled 03-02 blocked', 'doubled 03-03 built'],
        ],
      },
      { write: orders(3, 2), tasks: ['orders 03-02 built', 'daily 03-02 built', 'doubled 03-02 built'] },
    ],
  },
  {
    name: 'a task that waits for a second input, and one that is overdue',
    tables: `${ORDERS}
  rates: { source: landing, files: 'rates_{yyyyMMdd}.csv', start: 2025-03-02, overdueAfter: 1 }
  priced: { sql: 'select total * rate as price from orders, rates' }`,
    compare: ['orders'],
    steps: [
      {
        write: orders(3, 2, 3),
        tasks: [
          ...['orders 03-02 built', 'orders 03-03 built', 'rates 03-02 failed', 'rates 03-03 waiting'],
          ...['priced 03-02 blocked', 'priced 03-03 waiting'],
        ],
      },
      {
        write: { 'landing/rates_20250302.csv': 'rate\n2\n', 'landing/rates_20250303.csv': 'rate\n3\n' },
        tasks: ['rates 03-02 built', 'rates 03-03 built', 'priced 03-02 built', 'priced 03-03 built'],
      },
    ],
  },
  {
    name: 'a source that is missing, and then back',
    tables: `${ORDERS}${DAILY}\n  other: { dated: false, sql: select 1 as n }`,
    compare: ['orders', 'daily', 'other'],
    steps: [
      { write: orders(3, 2), tasks: ['orders 03-02 built', 'daily 03-02 built', 'daily 03-03 waiting', 'other built'] },
      { remove: 'landing', tasks: ['orders failed', 'daily 03-03 waiting'] },
      { write: orders(3, 3), tasks: ['orders 03-03 built', 'daily 03-03 built'] },
    ],
  },
  {
    name: 'outputs, which are committed together or not at all',
    tables: `${ORDERS}
    outputs:
      ids: { select: [id] }
      sums: { sql: select sum(total)::int as n from previous, expect: [{ name: small, sql: n < 100, action: fail }] }
  doubled: { sql: select 2 * n as n from sums }`,
    compare: ['orders', 'ids', 'sums', 'doubled'],
    steps: [
      {
        write: orders(3, 3),
        tasks: ['orders 03-03 built', 'ids 03-03 built', 'sums 03-03 built', 'doubled 03-03 built'],
      },
      {
        write: day(3, '3,5'),
        tasks: ['orders 03-03 built', 'ids 03-03 unchanged', 'sums 03-03 built', 'doubled 03-03 built'],
      },
      { write: day(3, '3,500'), tasks: ['orders 03-03 failed', 'ids 03-03 blocked', 'sums 03-03 blocked'] },
    ],
  },
  {
    name: 'a merge, which takes a corrected date back',
    tables: `${ORDERS}
  latest:
    dated: false
    sql: select id, total from orders
    inputs: { orders: { incremental: true } }
    write: { mode: merge, keys: [id] }`,
    compare: ['latest'],
    steps: [
      { write: day(1, '1,1\n2,2'), tasks: ['orders 03-01 built', 'latest built'] },
      { write: day(2, '1,5\n3,3'), tasks: ['orders 03-02 built', 'latest built'] },
      { write: day(2, '3,4'), tasks: ['orders 03-02 built', 'latest built'] },
    ],
  },
  {
    name: 'a sink, which sends each content once',
    tables: `${ORDERS}\nsinks:\n  export: { type: csv, table: orders, path: out }`,
    compare: ['orders'],
    steps: [
      { write: orders(3, 3), tasks: ['orders 03-03 built', 'export 03-03 built'] },
      { tasks: [] },
      { write: day(3, '3,9'), tasks: ['orders 03-03 built', 'export 03-03 built'] },
    ],
  },
  {
    name: 'a failed publish of a whole table, which does not block its readers',
    tables: `
  customers: { dated: false, source: landing, files: customers.csv, retries: 0 }
  counted: { dated: false, sql: select count(*) as n from customers }`,
    compare: ['customers', 'counted'],
    steps: [
      {
        write: { 'landing/customers.csv': 'id\n1\n' },
        unpublishable: ['customers'],
        tasks: ['customers built', 'customers failed', 'counted built'],
      },
      { tasks: [] },
    ],
  },
];

test.each(SCENARIOS)('$name', async ({ tables, compare, steps }) => {
  const [local, deployed] = [shop(tables), shop(tables)];
  for (const [number, step] of steps.entries()) {
    for (const box of [local, deployed]) {
      if (step.remove) box.remove(step.remove);
      box.write(step.write ?? {});
    }
    const report = await runLocally(local, step);
    expect(lines(report)).toEqual(step.tasks);
    expect(comparable(await runDeployed(deployed, step, number), deployed)).toEqual(comparable(report, local));
    expect(await contents(deployed, compare)).toEqual(await contents(local, compare));
  }
});
