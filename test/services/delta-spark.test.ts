/** Spark's own Delta code, as a reader of our tables and as a writer of a source. One Spark does it all. */
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { exported } from '../support/delta.js';
import { AWKWARD, orders, range, ROOT, shop, start } from '../support/sandbox.js';
import { INSTALLED, JARS, PYTHON } from '../support/servers.js';

const TABLES = `
  orders: { source: landing, files: 'orders_{yyyyMMdd}.csv', storage: { format: delta, dateFormat: dd/MM yyyy } }
  awkward: { dated: false, sql: awkward.sql, storage: { format: delta } }
timezone: Europe/Oslo`;

const SOURCES = `
  mapped: { source: landing, files: mapped, read: { format: delta }, dateColumn: day }
  vectors: { source: landing, files: vectors, read: { format: delta }, dateColumn: day }
  by_id: { source: landing, files: by_id, read: { format: delta }, dateColumn: day }`;

async function spark(box, statements) {
  const jars = readdirSync(JARS).flatMap((name) => (name.startsWith('delta-') ? join(JARS, name) : []));
  box.write({ 'statements.json': JSON.stringify(statements) });
  const { code, stderr } = await start(
    PYTHON,
    [join(ROOT, 'test/support/spark-delta.py'), jars.join(), 'statements.json'],
    {
      cwd: box.dir,
      env: { ...process.env, SPARK_LOCAL_IP: '127.0.0.1', SPARK_LOCAL_DIRS: box.dir, PYSPARK_PYTHON: PYTHON },
    },
  ).done;
  expect(code, stderr.slice(-4000)).toBe(0);
}

test.skipIf(!INSTALLED)('Spark reads our tables, and we read its', async () => {
  const box = shop(TABLES, { 'awkward.sql': AWKWARD });
  const states = [];
  const after = async (change) => (await change, states.push(await box.query('from orders order by all')));
  for (const day of range(1, 8)) await after(box.write(orders(3, day)).build());
  await after(box.write({ 'landing/orders_20250301.csv': 'id,total,seen at\n1.5,1.125,2025-03-30 02:30:00' }).build());
  await after(box.write({ 'landing/orders_20250302.csv': 'id,total\n' }).build());
  await after(box.write({ 'landing/orders_20250303.csv': 'id,total\n33,3' }).build());
  await after(box.use((project) => project.rollback('orders', '2025-03-03')));
  expect(existsSync(box.path('.headrace/shop/orders/_delta_log/_last_checkpoint'))).toBe(true);

  const delta = (path) => `delta.\`${box.path(path)}\``;
  const ours = delta('.headrace/shop/orders');
  const [mapped, vectors, byId] = ['mapped', 'vectors', 'by_id'].map((name) => delta(`landing/${name}`));
  const reads = {
    current: [ours, states[11]],
    earlier: [`${ours} version as of 8`, states[8]],
    skipping: [`${ours} where id > 4 and total <= 5`, await box.query('from orders where id = 5')],
    awkward: [
      `${delta('.headrace/shop/awkward')} where single = 0.1f and instant > '2025-10-26 00:30:00' and wall = timestamp_ntz'2025-03-30 02:30:00.5'`,
      await box.query('from awkward'),
    ],
  };
  await spark(box, [
    'set spark.sql.parquet.outputTimestampType = TIMESTAMP_MICROS',
    ...Object.entries(reads).map(
      ([name, [from]]) =>
        `insert overwrite directory '${box.path('out', name)}' using parquet select /*+ coalesce(1) */ * from ${from}`,
    ),
    'set spark.sql.parquet.outputTimestampType = INT96',
    'set spark.databricks.delta.checkpoint.partSize = 1',
    `create table ${mapped} using delta partitioned by (day)
      tblproperties ('delta.columnMapping.mode' = 'name', 'delta.checkpointInterval' = 2, 'delta.enableDeletionVectors' = true)
      as select 1 as id, 'old' as note, date'2025-03-01' as day, timestamp'2025-03-01 10:00:00' as seen,
        array(named_struct('a', 1)) as items, map('k', named_struct('a', 2)) as lookup`,
    `insert into ${mapped} select 2, note, day, null, null, null from ${mapped}`,
    `alter table ${mapped} rename column items.element.a to b`,
    `alter table ${mapped} drop column note`,
    `alter table ${mapped} add column note string`,
    `create table ${vectors} using delta tblproperties ('delta.enableDeletionVectors' = true) 
      as from range(0, 6, 1, 1) select id, date'2025-03-01' + int(id / 2) as day`,
    `delete from ${vectors} where id = 0`,
    `delete from ${vectors} where id in (2, 3)`,
    `create table ${byId} using delta partitioned by (day) tblproperties ('delta.columnMapping.mode' = 'id',
      'delta.enableDeletionVectors' = true, 'delta.checkpointPolicy' = 'v2', 'delta.checkpointInterval' = 2)
      as from range(0, 2, 1, 1) select id, date'2025-03-01' as day, timestamp'9999-12-31 10:00:00' as seen,
        array(named_struct('a', 1)) as items`,
    `delete from ${byId} where id = 0`,
    `alter table ${byId} rename column items.element.a to b`,
  ]);
  for (const [name, [, rows]] of Object.entries(reads))
    expect(await exported(box.path('out', name, '*.parquet')), name).toEqual(rows);

  expect(box.files('landing/mapped/_delta_log').join()).toMatch(/2\.checkpoint\.\d{10}\.\d{10}\.parquet/);
  // Only the V2 checkpoint and its sidecar are left to tell of by_id. The last delete from vectors is yet to come.
  const commit = (table, version) => `landing/${table}/_delta_log/${String(version).padStart(20, '0')}.json`;
  expect(box.files('landing/by_id/_delta_log').join()).toContain('_sidecars/');
  for (const version of [0, 1]) box.remove(commit('by_id', version));
  const lastDelete = box.read(commit('vectors', 2));
  box.remove(commit('vectors', 2));
  await box.edit('pipeline.yaml', 'tables:', `tables:${SOURCES}`).build();
  expect(await box.query('select * exclude (info_date) from by_id')).toEqual([
    { id: 1n, day: '2025-03-01', seen: '9999-12-31T10:00:00Z', items: [{ b: 1 }] },
  ]);
  expect(await box.values('select id from vectors order by id')).toEqual([1n, 2n, 3n, 4n, 5n]);
  await box.write({ [commit('vectors', 2)]: lastDelete }).build();
  expect(await box.values('select id from vectors order by id')).toEqual([1n, 4n, 5n]);
  expect(await box.outcomes()).toEqual([]);

  vi.stubEnv('HEADRACE_PYTHON', PYTHON);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await box.failure({ jobs: ['by_id'], force: true })).toMatchObject({
    code: 'MISSING_DEPENDENCY',
    hint: expect.stringContaining('pip install pyarrow "deltalake'),
  });
  expect(await box.query('select * exclude (info_date) from mapped where id = 1')).toEqual([
    {
      id: 1,
      day: '2025-03-01',
      seen: '2025-03-01T10:00:00Z',
      items: [{ b: 1 }],
      lookup: new Map([['k', { a: 2 }]]),
      note: null,
    },
  ]);
});
