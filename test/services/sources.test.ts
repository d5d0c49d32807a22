/** Pipelines that load from real databases and a real broker. */
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Admin, Producer } from '@platformatic/kafka';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { LOGIN } from '../support/readers.js';
import { lines, ROOT, sandbox } from '../support/sandbox.js';
import { breakingAfter, INSTALLED, PASSWORD, startKafka, startMariaDb, startPostgres } from '../support/servers.js';
import { AWKWARD_ROW, sendingAwkward } from '../support/sinks.js';

const servers = {};
beforeAll(async () => {
  if (!INSTALLED) return;
  [servers.postgres, servers.mysql, servers.kafka] = await Promise.all([startPostgres(), startMariaDb(), startKafka()]);
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

const connection = (type, port = servers[type].port) => ({ type, urls: [servers[type].url(port)], ...LOGIN });
const define = (source, t, rest) =>
  sandbox({
    'pipeline.yaml': JSON.stringify({
      name: 'p',
      sources: { db: source },
      tables: { t: { source: 'db', ...t } },
      ...rest,
    }),
  });
const worked = (report) => lines(report).filter((line) => !line.endsWith('waiting'));
const ids = (box) => box.values('select id::int from t order by id');

/** Sets the clock, and the day that runs take as today. */
function on(box, day) {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(`${day}T12:00:00Z`), shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  box.today = day;
  return box;
}

describe.runIf(INSTALLED).each(['postgres', 'mysql'])('%s', (type) => {
  const sql = (text) => servers[type].sql(text);
  let tables = 0;
  async function table(keys, ...rows) {
    const name = `t${++tables}`;
    await sql(`create table ${name} (id int, n int, d date)`);
    const insert = (...more) =>
      sql(
        `insert into ${name} values ${more.map(([id, n, d = 1]) => `(${id}, ${n}, '2025-03-${String(d).padStart(2, '0')}')`)}`,
      );
    if (rows.length > 0) await insert(...rows);
    return { name, insert, box: define(connection(type), { table: name, ...keys }) };
  }
  const DATED = { dateColumn: 'd', start: '2025-03-01' };

  test('loads from its start, and notices an edit that keeps the count while the day is tracked', async () => {
    const { box, name } = await table(DATED, [1, 1, 1], [2, 2, 30]);
    expect(worked(await box.run())).toEqual(['t 03-01 built', 't 03-30 built']);
    expect(worked(await box.run())).toEqual([]);
    await sql(`update ${name} set n = 9`);
    expect(worked(await box.plan())).toEqual(['t 03-30 planned']);
    expect(worked(await box.run())).toEqual(['t 03-30 built']);
    expect(worked(await box.run({ infoDate: '2025-03-01' }))).toEqual(['t 03-01 built']);
    expect(await box.values('select n from t')).toEqual([9, 9]);
  });

  test('a source that turns empty keeps the old data and says so, even when it is forced or redefined', async () => {
    const { box, name } = await table(DATED, [1, 1, 30]);
    await box.build();
    await sql(`delete from ${name}`);
    expect((await box.run()).notes).toEqual([expect.stringMatching(/2025-03-30: .*kept/)]);
    await box.edit('pipeline.yaml', '"table":', '"columns":{"id":"bigint"},"table":').build({ force: true });
    expect(await box.values('select id from t')).toEqual([1n]);
  });

  test.each([
    [{ minRows: 2 }, ['t 03-30 failed', 't 03-31 failed']],
    [{ onNoData: 'fail' }, ['t 03-30 built', 't 03-31 failed']],
    [{ onNoData: 'empty' }, ['t 03-30 built', 't 03-31 built']],
    [{}, ['t 03-30 built', 't 03-31 waiting']],
  ])('with %j, too few rows give %j', async (keys, outcomes) => {
    const { box } = await table({ ...DATED, start: '2025-03-30', ...keys }, [1, 1, 30]);
    expect(await box.outcomes()).toEqual(outcomes);
  });

  test('a snapshot is stored only under the real date, unless that is forced', async () => {
    const { box, name } = await table({}, [1, 1]);
    await on(box, '2025-03-02').build();
    await sql(`update ${name} set n = 2`);
    expect(worked(await on(box, '2025-03-04').run({ force: true }))).toEqual(['t 03-02 unchanged', 't 03-04 built']);
    expect((await box.run({ date: '2025-03-03' })).notes).toEqual([expect.stringContaining('only with --force')]);
    await box.build({ infoDate: '2025-03-03', force: true });
    expect(await box.values('select n from t order by info_date')).toEqual([1, 2, 2]);
  });

  test('an incremental merge that a forced run cannot remake after an UPDATE is reloaded', async () => {
    const write = { mode: 'merge', keys: ['id'], orderBy: 'n' };
    const { box, name } = await table({ dated: false, offset: { column: 'n' }, write }, [1, 1], [2, 2]);
    await box.build();
    await sql(`update ${name} set n = 3 where id = 1`);
    await box.build();
    await sql(`delete from ${name} where id = 2`);
    expect(JSON.stringify(await box.run({ force: true }))).toContain('--reload');
    expect(await ids(box)).toEqual([1, 2]);
    expect(await ids(await box.build({ reload: true, jobs: ['t'] }))).toEqual([1]);
    expect(await box.run()).toMatchObject({ tasks: [], outdated: [] });
  });

  test('an overlap catches a row that is committed late, and nothing is doubled', async () => {
    const { box, insert } = await table(
      { dated: false, offset: { column: 'n', overlap: 5, key: ['id'] } },
      [1, 10],
      [2, 12],
    );
    await box.build();
    expect(await box.outcomes()).toEqual([]);
    await insert([3, 11], [4, 12], [5, 30]);
    expect(await ids(await box.build())).toEqual([1, 2, 3, 4, 5]);
    await box.use((project) => project.rollback('t'));
    expect(await ids(await box.build())).toEqual([1, 2]);
    await insert([6, 29]);
    expect(await ids(await box.build())).toEqual([1, 2, 3, 4, 5, 6]);
    expect(await box.outcomes({ force: true })).toEqual(['t unchanged']);
    await insert([7, null]);
    expect((await box.failure()).message).toContain('1 row whose n is NULL');
  });

  test.each([[{}], [{ overlap: '1d', key: ['id'] }]])(
    'an offset in the future is loaded once, and hides no later row, with %j',
    async (overlap) => {
      const { box, insert, name } = await table({ dated: false, offset: { column: 'd', ...overlap } }, [1, 0, 1]);
      const insertAhead = (id) => sql(`insert into ${name} values (${id}, 0, '2025-03-20')`);
      await insertAhead(2);
      await on(box, '2025-03-10').build();
      expect(await box.outcomes()).toEqual([]);
      await insert([3, 0, 5]);
      await insertAhead(4);
      expect(await ids(await box.build())).toEqual([1, 2, 3, 4]);
      await sql(`update ${name} set n = 1`);
      await insert([5, 0, 22]);
      expect(await ids(await on(box, '2025-03-25').build())).toEqual([1, 2, 3, 4, 5]);
      await insert([6, 0, 24]);
      expect(await ids(await box.build())).toEqual([1, 2, 3, 4, 5, 6]);
    },
  );

  test('a run says that an offset lies in the future', async () => {
    const { box, name } = await table({ dated: false, offset: { column: 'd' } });
    await sql(`insert into ${name} values (1, 0, '9999-12-31')`);
    expect((await box.cli('run')).stderr).toContain('1 row whose d lies in the future');
  });

  test('a value that cannot be stored is never blamed on a file', async () => {
    const odd = type === 'mysql' ? "cast('0000-00-00' as date)" : "'NaN'::numeric";
    const failure = (keys) =>
      define(connection(type), { dated: false, query: `select 1 as id, ${odd} as x, 'a' as t`, ...keys }).failure();
    const failures = [
      await failure(),
      await failure({ offset: { column: 'id' } }),
      await failure({ columns: { x: 'string', t: 'int' } }),
      await failure({ columns: { x: 'string', absent: 'int' } }),
    ];
    expect(failures.map(({ code }) => code)).toEqual(['BAD_VALUE', 'BAD_VALUE', 'TOO_MANY_REJECTED', 'MISSING_COLUMN']);
    expect(failures[0].message).toMatch(/^db: Column x holds/);
    expect(JSON.stringify(failures)).not.toMatch(/\bfile\b/);
  });

  test('without a date column the position runs on from day to day, and --date never moves it back', async () => {
    const { box, insert } = await table({ offset: { column: 'id' } }, [1, 0]);
    await on(box, '2025-03-01').build();
    expect(await on(box, '2025-03-02').outcomes()).toEqual([]);
    await insert([2, 0]);
    await Promise.all([on(box, '2025-03-03').build(), box.build()]);
    await insert([3, 0]);
    await box.build({ date: '2025-03-01' });
    await box.build({ force: true });
    expect(await box.values('select day(info_date)::int from t order by id')).toEqual([1, 3, 3]);
  });

  test('increments can be merged, and a forced run gives up nothing that the source has lost', async () => {
    const write = { mode: 'merge', keys: ['id'], orderBy: 'n' };
    const { box, name } = await table({ dated: false, offset: { column: 'n' }, write }, [1, 1], [2, 2]);
    await box.build();
    await sql(`update ${name} set n = 3 where id = 1`);
    await sql(`delete from ${name} where id = 2`);
    await box.build();
    expect(await box.outcomes({ force: true })).toEqual(['t skipped']);
    expect(await box.values('select n from t order by id')).toEqual([3, 2]);
  });

  test('a connection that is cut in mid-read commits nothing, and shows no password', async () => {
    const query = `select repeat('x', 1000) as x from ${type === 'mysql' ? 'seq_1_to_5000' : 'generate_series(1, 5000)'}`;
    const box = define(connection(type, await breakingAfter(1_000_000, servers[type].port)), {
      dated: false,
      query,
      retries: 0,
    });
    const { stdout, stderr } = await box.cli('run', '--verbose');
    expect(stdout).toContain('CONNECTION_FAILED');
    expect(stdout + stderr).not.toContain(PASSWORD);
    expect(box.files('.headrace/p').filter((name) => !name.startsWith('_state/'))).toEqual([]);
  });

  test('a transfer sends rows on without storing them', async () => {
    const { box, name } = await table({ dated: false, transient: true }, [1, 1]);
    box.edit('pipeline.yaml', '"tables"', '"sinks":{"out":{"type":"csv","table":"t","path":"out"}},"tables"');
    await box.build();
    expect(await box.outcomes()).toEqual([]);
    await sql(`update ${name} set n = 7`);
    expect((await box.build()).read('out/t.csv')).toContain('"7"');
    expect(box.files('.headrace/p').filter((name) => !name.startsWith('_state/'))).toEqual([]);
  });
});

describe.runIf(INSTALLED)('through', () => {
  const broker = () => ({ type: 'kafka', brokers: [servers.kafka.broker] });
  function open(Client) {
    const client = new Client({
      clientId: 'test',
      bootstrapBrokers: [servers.kafka.broker],
      retries: 30,
      retryDelay: 200,
    });
    onTestFinished(() => client.close());
    return client;
  }
  const eventually = (get) => expect.poll(get, { timeout: 60_000, interval: 300 });

  test('PostgreSQL, the row of awkward values reaches the lake unchanged', async () => {
    await sendingAwkward({ ...connection('postgres'), into: 'awkward', drop: ['record', 'lookup'] }).build();
    const [row] = await (
      await define(connection('postgres'), { dated: false, table: 'awkward' }).build()
    ).query('from t');
    expect(row).toEqual({ ...AWKWARD_ROW, record: undefined, lookup: undefined });
  });

  test('PostgreSQL, averages of different scales share a table', async () => {
    const query = 'select avg(n) as mean from (values (0), (1), (extract(day from @infoDate)::int - 30)) v(n)';
    const box = await define(connection('postgres'), { query, start: '2025-03-29' }).build();
    expect(await box.values('select mean from t order by info_date')).toEqual([
      '0.00000000000000000000',
      '0.33333333333333333333',
      '0.66666666666666666667',
    ]);
  });

  test('a topic, each message is loaded once', async () => {
    await open(Admin).createTopics({ topics: ['events'], partitions: 2, replicas: 1 });
    // A request for two partitions is repeated whole if one of them is not ready yet, so each message has its own.
    const send = async (...values) => {
      for (const [partition, value] of values.entries())
        await open(Producer).send({ messages: [{ topic: 'events', partition, value: Buffer.from(value) }] });
    };
    const box = define(broker(), { topic: 'events' });
    await send('a', 'b');
    await on(box, '2025-03-01').build();
    expect(await box.outcomes()).toEqual([]);
    await send('c');
    await on(box, '2025-03-02').build();
    expect(await box.values('select value || day(info_date) from t order by 1')).toEqual(['a1', 'b1', 'c2']);
  });

  test('the payments example, an edit to an earlier day arrives in Kafka', async () => {
    const { sql, url, port } = servers.postgres;
    vi.stubEnv('BANK_PASSWORD', PASSWORD);
    await open(Admin).createTopics({ topics: ['daily-totals'], partitions: 1, replicas: 1 });
    await sql(`create table payments (id bigint, account text, amount numeric(12,2), paid_on date);
      insert into payments values (1, 'a', 1.10, '2025-03-28'), (2, 'a', 2.20, '2025-03-28'), (3, 'b', 5, '2025-03-31')`);
    const box = sandbox();
    cpSync(join(ROOT, 'pipelines/payments'), box.dir, { recursive: true });
    const run = () =>
      box.use((project) => project.run({ date: box.today }), {
        vars: { database: url(port), broker: servers.kafka.broker },
      });
    await run();
    await sql('update payments set amount = 9.90 where id = 2');
    expect(worked(await run())).toEqual(['payments 03-28 built', 'totals 03-28 built', 'announce 03-28 built']);

    const farEnd = define(broker(), { dated: false, topic: 'daily-totals' });
    await eventually(async () =>
      (await farEnd.build())
        .values(`select value ->> 'paid' from t where (value ->> 'account') = 'a' order by _offset`)
        .catch(() => []),
    ).toEqual(['3.30', '11.00']);
  });
});
