import { readFileSync, statSync, utimesSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LocalStorage } from '../../../src/storage/local-storage.js';
import { lines, shop } from '../../support/sandbox.js';

const table = (keys, files) => shop(`\n  t: { source: landing, ${keys} }`, files);
const ids = (box) => box.values('select id::int from t order by 1');
const csv = (...rows) => `id,day\n${rows.map((row) => row.replace(',', ',2025-03-0')).join('\n')}`;

function spyOn(method) {
  const spy = vi.spyOn(LocalStorage.prototype, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe('dates from a column', () => {
  const spanning = (keys = '') =>
    table(`files: '*.csv', dateColumn: day, ${keys}`, { 'landing/a.csv': csv('1,1', '2,2', '3,2', '4,3') });

  test('a correction touches only the days that changed, and days that it no longer holds are kept', async () => {
    const box = spanning();
    expect(await box.outcomes()).toEqual(['t 03-01 built', 't 03-02 built', 't 03-03 built']);
    expect(await box.write({ 'landing/a.csv': csv('5,3', '3,2', '2,2') }).outcomes()).toEqual(['t 03-03 built']);
    await box.write({ 'landing/b.csv': csv('6,1') }).build();
    expect(await ids(await box.build({ force: true }))).toEqual([1, 2, 3, 5, 6]);
    box.rename('landing/b.csv', 'landing/c.csv');
    expect(await ids(await box.build())).toEqual([1, 2, 3, 5, 6]);
  });

  test('a file is opened once by a run, and never by a plan or an idle run', async () => {
    const [box, fetch] = [spanning('onRemoved: delete'), spyOn('fetch')];
    const opened = () => fetch.mock.calls.filter(([path]) => path === 'a.csv').length;
    expect((await box.plan()).notes).toEqual([expect.stringContaining('a run will read 1 new or changed file')]);
    await (await box.build()).build();
    expect(lines(await box.write({ 'landing/a.csv': csv('1,1') }).plan())).toEqual([]);
    expect(opened()).toBe(1);
    expect(await ids(await box.build())).toEqual([1]);
  });

  test('a row without a date is rejected once, and too many commit nothing', async () => {
    const box = spanning('maxRejected: 1, columns: { day: date }, archive: done');
    await box.write({ 'landing/a.csv': `${csv('1,1', '2,2')}\n3,` }).build();
    expect(await box.values('select _reason from t__rejected')).toEqual(['day is empty, so the row has no date']);
    expect(await box.write({ 'landing/b.csv': `${csv('7,1')}\n8,x\n9,y` }).outcomes()).toEqual(['t 03-31 failed']);
    expect(await box.values("select _record from t__rejected where _file = 'b.csv'")).toEqual(['8,x', '9,y']);
    expect(await box.write({ 'landing/b.csv': csv('7,1') }).outcomes()).toEqual(['t 03-01 built']);
    expect(await box.values('select count(*)::int from t__rejected')).toEqual([1]);
  });

  test('a JSON string gives a date, and an instant is dated in the time zone', async () => {
    const box = shop('\n  t: { source: landing, files: a.json, dateColumn: at }\ntimezone: Europe/Oslo', {
      'landing/a.json': '{"at":"2025-03-01T23:30:00Z"}',
    });
    expect(await box.outcomes()).toEqual(['t 03-02 built']);
  });

  test('a changed definition reaches old days only with --refresh', async () => {
    const box = (await spanning('columns: { id: int }').build()).edit('pipeline.yaml', 'int', 'string');
    expect(await box.outcomes()).toEqual([]);
    expect(await box.outcomes({ refresh: true })).toHaveLength(3);
  });

  test('a file is archived only once all of its days are built', async () => {
    const box = await spanning('archive: done').build({ date: '2025-03-02' });
    expect(box.files('landing')).toEqual(['a.csv']);
    expect((await box.build()).files('landing')).toEqual(['done/a.csv']);
  });
});

test('a file that is dated by its arrival stays there when touched, and is a new day when replaced', async () => {
  const list = LocalStorage.prototype.list;
  let arrived = '2025-03-01T23:30Z';
  spyOn('list').mockImplementation(async function (query) {
    return (await list.call(this, query)).map((file) => ({ ...file, modified: Date.parse(arrived) }));
  });
  const box = shop('\n  t: { source: landing, files: a.csv, dateFrom: arrival }\ntimezone: Europe/Oslo', {
    'landing/a.csv': 'id\n1',
  });
  expect(lines(await box.plan())).toEqual(['t 03-02 planned']);
  await box.build();
  arrived = '2025-03-05T12:00Z';
  utimesSync(box.path('landing/a.csv'), 1, 1);
  expect(await box.outcomes()).toEqual(['t 03-02 unchanged']);
  expect(await box.write({ 'landing/a.csv': 'id\n2' }).outcomes()).toEqual(['t 03-05 built']);
  expect(await ids(box)).toEqual([1, 2]);
});

test('newestOnly holds the greatest path, and does not go back when that is lost', async () => {
  const box = table("dated: false, files: '*.csv', newestOnly: true", {
    'landing/2.csv': 'id\n2',
    'landing/1.csv': 'id\n1',
  });
  expect(await ids(await box.build())).toEqual([2]);
  expect(await ids(await box.write({ 'landing/3.csv': 'id\n3' }).build())).toEqual([3]);
  box.remove('landing/3.csv');
  expect(await ids(await box.build({ force: true }))).toEqual([3]);
  await box.edit('pipeline.yaml', 'true', 'true, archive: old').build();
  expect(box.files('landing')).toEqual(['old/1.csv', 'old/2.csv']);
});

test.each([
  ['_SUCCESS', '_SUCCESS'],
  ['{file}.done', 'a.csv.done'],
  ['{stem}.ok', 'a.ok'],
])('a file waits for the marker %s, and keeps its rows while it does', async (marker, name) => {
  const box = table(`files: '{yyyyMMdd}/*', marker: '${marker}', onRemoved: delete`, {
    'landing/20250301/a.csv': 'id\n1',
  });
  expect(await box.run()).toMatchObject({ tasks: [], notes: [`t: 20250301/a.csv waits for 20250301/${name}.`] });
  await box.write({ [`landing/20250301/${name}`]: 'not data' }).build();
  box.write({ 'landing/20250301/a.csv': 'id\n2' }).remove(`landing/20250301/${name}`);
  expect(await ids(await box.build())).toEqual([1]);
});

test('a file waits until it has settled', async () => {
  const box = table("files: '{yyyyMMdd}.csv', settle: 1h", { 'landing/20250301.csv': 'id\n1' });
  expect(await box.outcomes()).toEqual([]);
  vi.setSystemTime(statSync(box.path('landing/20250301.csv')).ctimeMs + 3_601_000);
  onTestFinished(() => void vi.useRealTimers());
  expect(await box.outcomes()).toEqual(['t 03-01 built']);
});

test('archiving survives a crash after the commit, leaves bad files, and overwrites nothing', async () => {
  const box = table("files: '**/{yyyyMMdd}.csv', archive: 'old/{yyyy/MM}', columns: { id: int }", {
    'landing/20250301.csv': 'id\n1',
    'landing/20250302.csv': 'id\nx',
  });
  spyOn('move').mockRejectedValueOnce(new Error('The power went.'));
  expect(await box.outcomes()).toEqual(['t 03-01 built', 't 03-02 failed', 't failed']);
  expect(await box.outcomes()).toEqual(['t 03-02 failed']);
  expect(await ids(box)).toEqual([1]);
  await box.write({ 'landing/20250301.csv': 'id\n2' }).run();
  expect(box.files('landing')).toEqual(['20250302.csv', 'old/2025/03/20250301.csv', 'old/2025/03/20250301.csv.2']);
  await box.run({ force: true });
  expect(await ids(box)).toEqual([2]);
});

test('raw files are kept as delivered, from version to version', async () => {
  const bytes = Buffer.from([0x1f, 0x8b, 0, 255]);
  const box = await table("dated: false, files: '*', read: { format: raw }", { 'landing/a.gz': bytes }).build();
  box.write({ 'landing/b': 'abc' }).remove('landing/a.gz');
  expect(
    await (await box.build()).query('select file, size, left(sha256, 8) as sum, stored_as from t order by 1'),
  ).toMatchObject([
    { file: 'a.gz', size: 4n, stored_as: '_part-0.raw' },
    { file: 'b', size: 3n, sum: 'ba7816bf' },
  ]);
  const kept = box.files('.headrace').find((path) => /v=2-.*_part-0\.raw$/.test(path));
  expect(readFileSync(box.path('.headrace', kept))).toEqual(bytes);
});

test('a Hive table gives its folders as columns, and a rewritten folder is not doubled', async () => {
  const box = table("files: 'sales/dt={yyyy-MM-dd}/**/*', read: { format: hive }");
  const connection = await (await DuckDBInstance.create()).connect();
  const put = (path, id) => {
    box.write({ [`landing/sales/dt=2025-03-01/${path}`]: '' });
    return connection.run(
      `copy (select ${id} as id) to '${box.path('landing/sales/dt=2025-03-01', path)}' (format parquet)`,
    );
  };
  await put('city=A%2FB/part-1', 1);
  await put('city=__HIVE_DEFAULT_PARTITION__/part-1', 2);
  await put('_temporary/part-9', 9);
  await box.build();
  box.remove('landing/sales/dt=2025-03-01/city=A%2FB');
  await put('city=A%2FB/part-2', 3);
  expect(await (await box.build()).query('select id, dt, city from t order by id')).toEqual([
    { id: 2, dt: '2025-03-01', city: null },
    { id: 3, dt: '2025-03-01', city: 'A/B' },
  ]);
});

test.each([
  ["files: '{yyyyMMdd}.csv', dateColumn: d", /gives a date too/],
  ["files: '{yyyyMMdd}.csv', archive: '../old'", /folder of its own/],
  ["files: '{yyyyMMdd}.csv', archive: old, onRemoved: delete", /would delete its rows/],
  [
    "files: '{yyyyMMdd}.csv', archive: old }\n  u: { source: landing, files: '*.csv', dated: false",
    /table u reads the same files/,
  ],
  ["files: '{yyyyMMdd}.json', read: { rowTag: a }", /no meaning for json/],
  ["files: '{yyyyMMdd}.csv', read: { recordFilter: '(' }", /Invalid regular expression/],
  ["files: '{yyyyMMdd}.csv', columns: { a: { type: int, fromPath: a } }", /exactly one group/],
  ["files: '{yyyyMMdd}', read: { format: fixed }, columns: { a: int }", /needs a length/],
])('%s is a mistake', async (keys, message) => {
  expect(await table(keys).problems()).toEqual([expect.stringMatching(message)]);
});
