/** Jobs on Spark and Athena, beside the same jobs on DuckDB. */
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { flightsCutter } from '../../src/cli/demo/flights.js';
import { clustersOf } from '../../src/aws/deployment.js';
import { finish, start } from '../../src/aws/control.js';
import { work } from '../../src/aws/worker.js';
import { open } from '../../src/project/open.js';
import { clusterServices, SPARK_ENV } from '../support/clusters.js';
import { AWKWARD, lines, orders, ORDERS, shop } from '../support/sandbox.js';
import { INSTALLED } from '../support/servers.js';

Object.assign(process.env, SPARK_ENV);

const ORDER_FILES = {
  'landing/orders_20250301.csv': 'id,total\n1,10\n2,-5\n3,\n3,7\n4,2000\n5,1',
  'landing/orders_20250302.csv': 'id,total\n',
};
const END = '\nend: 2025-03-02';

/** A table with every kind of rule. */
const judged = (name, engine) => `
  ${name}:
    engine: ${engine}
    sql: select id, total, 'n' || cast(id as ${engine.includes('spark') ? 'string' : 'varchar'}) as label, info_date as day from shop.orders
    columns:
      id: { type: bigint, constraints: [{ type: unique, action: warn }, { type: references, table: orders }] }
      total: { type: 'decimal(14,2)', constraints: [{ type: not_null, action: quarantine }, { type: range, max: 1000, action: drop }] }
      label: { type: string, constraints: [not_null, { type: regexp, pattern: '^n\\d$' }] }
      day: { type: date, constraints: [past, { type: freshness, threshold: 2d, groupBy: [id], action: warn }] }
    expect:
      - { name: "it's positive", sql: total > 0, action: quarantine }
      - { name: many, sql: count(*) > 100, per: table }`;

async function expectAlike(box, { tasks }, name) {
  const facts = (job) =>
    tasks
      .filter((task) => task.job === job)
      .map(({ error, rows, dropped, quarantined, checks = [] }) => ({
        counts: [error, rows, dropped, quarantined],
        checks: checks.map((check) => [check.name, check.passed, check.failed, check.samples.length]),
      }));
  expect(facts(name)).toEqual(facts('duck'));
  expect(facts(name)[0].counts).toEqual([null, 3, 1, 2]);
  for (const suffix of ['', '__quarantine'])
    expect(await box.query(`from ${name}${suffix} order by all`)).toEqual(
      await box.query(`from duck${suffix} order by all`),
    );
}

/** The deployed runner on a sandbox's lake. `between` is called wherever the state machine would wait. */
async function deploy(box) {
  const services = await clusterServices(box.dir);
  const project = await open({ pipeline: box.dir });
  onTestFinished(() => project.close());
  const [pipeline] = project.pipelines;
  const emr = { application: 'a', role: 'r', script: 's', runtime: box.path('runtime.zip'), logGroup: 'l' };
  const places = { athena: { workgroup: 'w', database: 'work' }, spark: { glueJob: 'j', emr } };
  const workspace = { ...project.workspace, cluster: clustersOf(places, project.workspace) };
  const control = {
    ...workspace,
    pipeline,
    executions: {},
    deployment: {},
    mail: async () => {},
    announce: async () => {},
  };
  let executions = 0;
  async function run(input = {}, between = () => undefined, workers = 1) {
    const name = `e${++executions}`;
    const { runId } = await start(control, { name, startedAt: '2025-03-31T06:00:00.000Z' }, input);
    for (const { name: job } of pipeline.jobs) {
      for (;;) {
        const turns = await Promise.all(
          Array.from({ length: workers }, () => work(workspace, pipeline, { runId, job })),
        );
        if (turns.every(({ wait }) => wait === undefined)) break;
        await between();
        await sleep(services.runs.length > 0 ? 500 : 0);
      }
    }
    return (await finish(control, runId, name)).report;
  }
  return { ...services, services, run, workspace };
}

describe.skipIf(!INSTALLED)('local Spark', () => {
  test('builds the daily flights as DuckDB does, and tells the same rows from changed ones', async () => {
    const sql =
      'select origin, count(*) as flights, cast(sum(delay) as bigint) as delay, max(delay) as worst from flights group by 1';
    const box = shop(`
  flights: { source: landing, files: 'flights_{yyyyMMdd}.csv', columns: { departure: timestamp, delay: int } }
  duck: { sql: '${sql}' }
  spark: { sql: '${sql}', engine: spark, storage: { format: delta } }
start: 2001-02-12
end: 2001-02-16`);
    await flightsCutter()(box.path('landing'));
    await box.build();
    expect((await box.query('from spark')).length).toBeGreaterThan(1000);
    expect(await box.query('from spark order by all')).toEqual(await box.query('from duck order by all'));

    const change = (day, to) => box.edit(`landing/flights_200102${day}.csv`, /(\n[^,]+),(-?\d+),(\d+)/, to);
    change(13, '$1,$2,1$3');
    change(14, '$1,9999,$3');
    expect((await box.outcomes()).filter((line) => line.startsWith('spark'))).toEqual([
      'spark 2001-02-13 unchanged',
      'spark 2001-02-14 built',
    ]);
    expect(await box.use((project) => project.verify())).toMatchObject({ sound: true });
  });

  test('rules, awkward values, PySpark and mistakes', async () => {
    const box = shop(
      `${ORDERS}${judged('duck', 'duckdb')}${judged('spark', 'spark')}
  awkward: { dated: false, sql: awkward.sql }
  copied: { dated: false, engine: spark, sql: select * from awkward }
  stepped:
    dated: false
    engine: spark
    inputs: [orders]
    steps:
      - sql: select id, x from orders lateral view explode(array(1, 2)) e as x where id = 1
      - python: job.py
      - sql: select \`id\`, y, said, '\${vars.text}' as text, 'it\\'s' as own from previous
  skipped: { dated: false, engine: spark, python: skip.py }
  broken: { dated: false, engine: spark, python: broken.py }
  unknown: { dated: false, engine: spark, sql: select nope from orders }
  lossy: { dated: false, engine: spark, sql: select total from orders, columns: { total: int } }
  cast: { dated: false, engine: spark, sql: select cast('x' as int) as n }
  fatal: { dated: false, engine: spark, sql: select 1 as n, expect: [{ name: big, sql: n > 1, action: fail }] }
vars: { text: "a' b\\\\ \\"c" }${END}`,
      {
        ...ORDER_FILES,
        'awkward.sql': AWKWARD,
        'helper.py': 'def twice(x):\n    return 2 * x\n',
        'job.py': `from pyspark.sql.functions import udf
import helper
def run(context):
    rows = context.table("previous")
    rows = rows.withColumn("y", udf(helper.twice, "int")("x"))
    return context.sql("select *, $said as said from $rows", rows=rows, said=rows.sparkSession.conf.get("spark.headrace.environment") + "'")`,
        'skip.py': 'def validate(context):\n    return {"status": "skip"}\ndef run(context): ...',
        'broken.py': 'def run(context):\n    return 1 / 0',
      },
    );
    const report = await box.run();
    await expectAlike(box, report, 'spark');
    const ending = (name) => report.tasks.find(({ job }) => job === name);
    expect([ending('copied').error, ending('stepped').error, ending('skipped').outcome]).toEqual([
      null,
      null,
      'skipped',
    ]);
    expect(await box.query('from copied')).toEqual(await box.query('from awkward'));
    expect(await box.types('copied')).toEqual(await box.types('awkward'));
    expect(await box.query('from stepped order by y')).toEqual(
      [2, 4].map((y) => ({ id: 1n, y, said: "local'", text: 'a\' b\\ "c', own: "it's" })),
    );
    for (const [name, code, message] of [
      ['broken', 'CODE_FAILED', /^broken.py:2: ZeroDivisionError/],
      ['unknown', 'SQL_FAILED', /nope/],
      ['lossy', 'BAD_VALUE', /total is decimal\(12,2\)/],
      ['cast', 'SQL_FAILED', /CAST_INVALID_INPUT/],
      ['fatal', 'RULE_FAILED', /big/],
    ]) {
      expect(ending(name).error).toMatchObject({ code, message: expect.stringMatching(message) });
      expect(box.files(`.headrace/shop/${name}`)).toEqual([]);
    }
  });
});

describe.skipIf(!INSTALLED)('deployed', () => {
  const SPARK = '{ type: spark, workers: 4, settings: { spark.sql.shuffle.partitions: 3 } }';

  test('Glue and EMR Serverless run the script, and no worker waits for them', async () => {
    const box = shop(
      `${ORDERS}${judged('duck', 'duckdb')}${judged('spark', SPARK)}
  emr: { sql: select count(*) as n from orders, engine: { type: spark, service: emr-serverless } }
end: 2025-03-01`,
      { ...ORDER_FILES, 'runtime.zip': Buffer.from(`504b0506${'00'.repeat(18)}`, 'hex') },
    );
    const { run, calls } = await deploy(box);
    await expectAlike(box, await run(), 'spark');
    expect(await box.values('select n from emr')).toEqual([6n]);
    expect(calls.filter(({ operation }) => /StartJobRun|POST/.test(operation))).toMatchObject([
      {
        NumberOfWorkers: 4,
        Arguments: { '--conf': expect.stringContaining(' --conf spark.sql.shuffle.partitions=3') },
      },
      { clientToken: expect.any(String) },
    ]);
    expect(new Set(box.files('.headrace/shop/spark').map((path) => path.split('/')[1])).size).toBe(1);
  });

  test('a run that dies, or passes its time limit, commits nothing', async () => {
    const box = shop('\n  t: { dated: false, engine: spark, sql: select 1 as n, timeout: 1h }');
    const { run, runs, calls, workspace } = await deploy(box);
    expect((await run({}, () => runs[0].child.kill('SIGKILL'))).tasks[0].error.code).toBe('CRASHED');
    const late = await run({}, () => (workspace.now = () => new Date(Date.now() + 2 * 3600_000)));
    expect([late.tasks[0].error.code, calls.at(-1).operation]).toEqual(['TIMED_OUT', 'BatchStopJobRun']);
    expect(box.dataFiles('.headrace/shop')).toEqual([]);
  });

  test('Athena gives the rows and the verdict that DuckDB does, and leaves nothing behind', async () => {
    const box = shop(
      `${ORDERS}${judged('duck', 'duckdb')}${judged('athena', 'athena')}
  nested:
    dated: false
    engine: athena
    steps:
      - sql: select id, array[id, null] as list, cast(row(id) as row(a bigint)) as record from orders
      - sql: select * from previous where id = 1
    inputs: [orders]
  wrong: { dated: false, engine: athena, sql: select nope from orders }${END}`,
      ORDER_FILES,
    );
    const { run, tables } = await deploy(box);
    const report = await run();
    await expectAlike(box, report, 'athena');
    expect(report.tasks.flatMap(({ job, error }) => (error ? [job, error.message] : []))).toEqual([
      'wrong',
      expect.stringMatching(/^Athena: .*nope/),
    ]);
    expect(await box.query('from nested')).toEqual([{ id: 1n, list: [1n, null], record: { a: 1n } }]);
    expect(lines(await run({ force: true, jobs: ['athena'] }))).toEqual([
      'athena 03-01 unchanged',
      'athena 03-02 unchanged',
    ]);
    expect(tables.size).toBe(0);

    rmSync(
      box.path(
        '.headrace/shop/nested',
        box.files('.headrace/shop/nested').find((path) => path.endsWith('abcde')),
      ),
    );
    expect((await box.use((project) => project.verify())).findings).toMatchObject([{ job: 'nested', kind: 'missing' }]);
  });

  const copying = () =>
    shop(`${ORDERS}\n  t: { engine: athena, sql: select * from orders }\nend: 2025-03-01`, orders(3, 1));
  const unloads = ({ QueryString }) => QueryString?.startsWith('UNLOAD');

  test('an input that is corrected while Athena works gives a version of the new rows alone', async () => {
    const box = copying();
    const { run, calls, tables } = await deploy(box);
    let corrected;
    await run({}, () => {
      if (calls.some(unloads))
        corrected ??= box.write({ 'landing/orders_20250301.csv': 'id,total\n9,9' }).build({ jobs: ['orders'] });
      return corrected;
    });
    expect(await box.values('select id from t')).toEqual([9n]);
    expect([calls.filter(unloads).length, box.dataFiles('.headrace/shop/t').length, tables.size]).toEqual([2, 1, 0]);
  });

  test('two workers on one task commit it once, and remove none of it', async () => {
    const box = copying();
    const { run } = await deploy(box);
    await run({}, undefined, 2);
    expect(await box.values('select id from t')).toEqual([1n]);
    expect(box.dataFiles('.headrace/shop/t')).toHaveLength(1);
  });

  test("a failure that Athena calls passing is tried again as often as the job's retries allow", async () => {
    const { run, services, calls } = await deploy(copying());
    const Status = { State: 'FAILED', StateChangeReason: 'busy', AthenaError: { Retryable: true } };
    services.before = (operation) => (operation === 'GetQueryExecution' ? { QueryExecution: { Status } } : undefined);
    expect((await run()).tasks.at(-1).error.message).toMatch(/^Athena: busy/);
    expect(calls.filter(({ operation }) => operation === 'StartQueryExecution')).toHaveLength(3);
  });
});
