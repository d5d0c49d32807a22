import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, LOGIN, reading, rowsOf } from '../support/readers.js';
import { sandbox } from '../support/sandbox.js';
import { INSTALLED, jar, startThrift } from '../support/servers.js';
import { AWKWARD_ROW, day, sending, sendingAwkward } from '../support/sinks.js';

const real = test.runIf(INSTALLED);
const MARCH_1 = { date: '2025-03-01' };

/** A database in a file, which runs `setup` when it is opened. */
function h2(mode, dialect, setup) {
  const box = sandbox({ 'setup.sql': setup });
  const url = `jdbc:h2:${box.path('db')};MODE=${mode};INIT=runscript from '${box.path('setup.sql')}'`;
  return { type: 'jdbc', urls: [url], jars: [jar('h2')], dialect, ...LOGIN };
}

const lower = (rows) =>
  rows.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name.toLowerCase(), value])));

const MODES = [
  ['Oracle', 'oracle'],
  ['MSSQLServer', 'sqlserver'],
];

real.each(MODES)('awkward values cross H2 in its %s mode', async (mode, dialect) => {
  const source = h2(
    mode,
    dialect,
    `create table if not exists awkward (huge bigint, exact decimal(38,18), single real, tiny double precision, small smallint,
    flag boolean, instant timestamp with time zone, wall timestamp, ancient date, nothing varchar(9), empty varchar(9), text clob, bytes blob,
    list varchar(99), record varchar(99), lookup varchar(99))`,
  );
  await sendingAwkward({ ...source, into: 'awkward' }).build();
  // To Oracle, a date has a time and empty text is NULL.
  const own = mode === 'Oracle' ? { ancient: '0001-01-01 00:00:00', empty: null } : {};
  expect(lower(await rowsOf(source, { table: 'awkward' }))).toEqual([
    { ...AWKWARD_ROW, list: '[1,null]', record: '{"a":"1.50","b":["x"]}', lookup: '{"k":1}', ...own },
  ]);
});

real.each(MODES)('dates are upserted, replaced, checked and read in the dialect of %s', async (mode, dialect) => {
  const source = h2(
    mode,
    dialect,
    'create table if not exists orders (id bigint primary key, total decimal(12,2), info_date date)',
  );
  const check = () => reading(source, { table: 'orders', dateColumn: 'info_date' }, (reader) => reader.check(MARCH_1));
  await sending({ ...source, into: 'orders', write: { mode: 'upsert', keys: ['id'] } }, day(1, '1,1', '2,2')).build();
  const before = await check();
  await sending({ ...source, into: 'orders' }, day(1, '1,1', '2,3')).build();
  expect(await check()).toEqual({ rows: 2, changeToken: expect.not.stringMatching(before.changeToken) });
  const query = 'select total from orders where info_date = @infoDate and id > 1';
  expect(await rowsOf(source, { query, limit: 5 }, MARCH_1)).toEqual([{ TOTAL: '3.00' }]);
});

real("a query's WITH clause opens the statement, as SQL Server demands", async () => {
  const query = `;with a (n) as (select 1 union all select 2), /* ) */ b as (select n, ')' as t from a) select * from b where n > 1`;
  expect(await rowsOf(h2('MSSQLServer', 'sqlserver', ''), { query, limit: 5 })).toEqual([{ N: 2, T: ')' }]);
});

real("a driver's foreign keys keep a replacement from deleting children", async () => {
  const source = h2(
    'MSSQLServer',
    'sqlserver',
    `create table if not exists orders (id bigint primary key, total decimal(12,2), info_date date);
    create table if not exists items (id bigint references orders on delete cascade)`,
  );
  const box = await sending({ ...source, into: 'orders' }, day(1, '1,1')).build();
  expect((await box.write(day(1, '1,2')).failure()).message).toContain('the rows of ITEMS');
});

real.each([[{}], [{ overlap: '1s', key: ['id'] }]])(
  'a time of seven digits is rounded if that is asked for, and as an offset takes no row twice, with %j',
  async (overlap) => {
    const db = h2('MSSQLServer', 'sqlserver', '');
    const times = ['10:00:00.0000004', '09:00:00.0000005', '10:00:01.0000004'];
    const rows = (n) => times.slice(0, n).map((time, id) => `(${id}, timestamp '2025-03-01 ${time}')`);
    // The query is part of the definition, so the rows come from a view that the database makes as it opens.
    const fill = (n) =>
      writeFileSync(
        /runscript from '(.*)'/.exec(db.urls[0])[1],
        `create or replace view v (id, seen) as values ${rows(n)}`,
      );
    const t = {
      ...{ source: 'db', table: 'v', dated: false, offset: { column: 'seen', ...overlap } },
      columns: { seen: { type: 'timestamp', round: true } },
    };
    const box = sandbox({ 'pipeline.yaml': JSON.stringify({ name: 'p', sources: { db }, tables: { t } }) });
    for (const n of [2, 3]) await (fill(n), box.build());
    expect(await box.values('select seen::time::varchar from t order by id')).toEqual([
      '10:00:00',
      '09:00:00.000001',
      '10:00:01',
    ]);
  },
);

real('nanoseconds are not cut, and a missing jar, driver or Java is named', async () => {
  const source = h2('Regular', undefined, '');
  const query = { query: "select timestamp '2025-01-01 00:00:00.123456789' as x" };
  expect((await failureOf(rowsOf(source, query))).message).toContain('holds "2025-01-01 00:00:00.123456789"');
  const missing = async (keys, message) =>
    expect(await failureOf(rowsOf({ ...source, ...keys }, query))).toMatchObject({
      code: 'MISSING_DEPENDENCY',
      message: expect.stringContaining(message),
    });
  await missing({ jars: [jar('absent.jar')] }, 'absent.jar');
  await missing({ jars: [jar('postgresql')] }, 'no working driver');
  vi.stubEnv('JAVA_HOME', sandbox().dir);
  onTestFinished(() => void vi.unstubAllEnvs());
  await missing({}, 'Java is needed');
});

real("Hive's driver reads exact values and dates from Spark's Thrift server", async () => {
  const { url, jars, stop } = await startThrift();
  onTestFinished(stop, 60_000);
  const query = String.raw`select 9223372036854775807L as huge, 12345678901234567890.123456789012345678BD as exact, float(0.1) as single, 1e-300D as tiny,
    32767S as small, true as flag, timestamp '2025-03-30 02:30:00.5' as wall, date '0001-01-01' as ancient, string(null) as nothing, '' as empty,
    concat('it', chr(39), 's "quoted",\n\\ and 😀') as text, x'00ff' as bytes, array(1, null) as list, day
    from values (date '2025-03-01'), (date '2025-03-02') as days(day)`;
  const source = {
    type: 'jdbc',
    urls: [url],
    jars: [jars],
    driver: 'org.apache.hive.jdbc.HiveDriver',
    connectTimeout: '3m',
    connectRetries: 6,
  };
  await reading(source, { query, dateColumn: 'day' }, async (reader, rows) => {
    const { relation, ...check } = await reader.load(MARCH_1);
    const absent = { instant: undefined, record: undefined, lookup: undefined };
    expect(await rows(relation)).toEqual([{ ...AWKWARD_ROW, ...absent, list: '[1,null]', day: '2025-03-01' }]);
    expect(await reader.check(MARCH_1)).toEqual(check);
    expect((await reader.check({ date: '2025-03-02' })).changeToken).not.toBe(check.changeToken);
  });
});
