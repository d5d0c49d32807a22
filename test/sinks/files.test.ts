import avro from 'avsc';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Engine } from '../../src/engines/duckdb/engine.js';
import { orders } from '../support/sandbox.js';
import { AWKWARD_JSON, AWKWARD_ROW, day, sending, sendingAwkward } from '../support/sinks.js';

const FILES = { type: 'files', path: 'out' };

function duckdb(sql) {
  const engine = new Engine();
  return engine.withSession({ timezone: 'UTC' }, (session) => session.rows(sql)).finally(() => engine.close());
}

test("Parquet goes out in Hive's layout, and a correction replaces its date", async () => {
  const box = await (await sending(FILES, orders(3, 1, 2)).build()).write(day(1, '1,9.00')).build();
  expect(box.files('out')).toEqual(['info_date=2025-03-01/orders.parquet', 'info_date=2025-03-02/orders.parquet']);
  expect(await duckdb(`from '${box.path('out')}/*/*.parquet' order by id`)).toEqual([
    { id: 1n, total: '9.00', info_date: '2025-03-01' },
    { id: 2n, total: '2.00', info_date: '2025-03-02' },
  ]);
});

test('a window of dates keeps its date column, and so is not laid out as Hive would', async () => {
  const box = await sending({ ...FILES, from: '@infoDate - 1' }, orders(3, 1, 2)).build();
  expect(await duckdb(`select distinct info_date from '${box.path('out/orders_2025-03-02.parquet')}'`)).toHaveLength(2);
});

test('awkward values cross Parquet and JSON lines unchanged', async () => {
  const box = await sendingAwkward(FILES).build();
  expect(await duckdb(`from '${box.path('out/a.parquet')}'`)).toEqual([AWKWARD_ROW]);
  expect((await sendingAwkward({ ...FILES, format: 'jsonl' }).build()).read('out/a.jsonl')).toBe(`${AWKWARD_JSON}\n`);
});

test('an Avro file says what its bytes mean', async () => {
  const box = await sending({
    ...FILES,
    format: 'avro',
    transformations: { total: '-total - 0.28', byNumber: "map {1: 'a'}" },
  }).build();
  const path = box.path('out/orders_2025-03-01.avro');
  expect(await avro.createFileDecoder(path).toArray()).toEqual([
    { id: 1, total: Buffer.of(0x80), info_date: 20148, byNumber: [{ key: 1, value: 'a' }] },
  ]);
  expect(JSON.stringify(avro.extractFileHeader(path).meta['avro.schema'])).toMatch(
    /"logicalType":"decimal".*"scale":2.*"logicalType":"date"/,
  );
});

test.each([
  [{ 'a b': '1' }, 'cannot hold a field named "a b"'],
  [{ end: "date 'infinity'" }, 'holds infinity'],
])('what Avro cannot hold is refused: %j', async (transformations, message) => {
  const box = sending({ ...FILES, format: 'avro', transformations });
  expect([(await box.failure()).message, box.files('out')]).toEqual([expect.stringContaining(message), []]);
});

test('ORC without Python says what to install', async () => {
  const box = sending({ ...FILES, format: 'orc' });
  vi.stubEnv('HEADRACE_PYTHON', box.path('no-python'));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await box.failure()).toMatchObject({ code: 'MISSING_DEPENDENCY', hint: expect.stringContaining('pyarrow') });
});

test('the formula guard defuses text, and leaves numbers alone', async () => {
  const transformations = { total: '-total', a: "'=1+1'", b: "' @x'", c: "'a=b'", '-d': 'null::varchar' };
  const box = await sending({
    type: 'csv',
    path: 'out',
    guardFormulas: true,
    quoteAll: false,
    transformations,
  }).build();
  expect(box.read('out/orders_2025-03-01.csv')).toBe(
    "id,total,info_date,a,b,c,'-d\n1,-1.00,2025-03-01,'=1+1,' @x,a=b,\n",
  );
});

test('a date below minRows fails, and is sent once it has enough', async () => {
  const box = sending({ ...FILES, minRows: 2 });
  expect([(await box.failure()).code, box.files('out')]).toEqual(['TOO_FEW_ROWS', []]);
  expect(await box.write(day(1, '1,1', '2,2')).outcomes()).toContain('out 03-01 built');
});

const ENCELADUS = {
  type: 'enceladus',
  path: 'raw',
  info: { sourceApplication: 'Shop', country: 'NO', historyType: 'Snapshot' },
};
const folders = (box) => box.files('raw').map((name) => name.replace(/part-\w+/, 'part'));

test('Enceladus gets a new version for each change, above those that it has published', async () => {
  const published = { 'publish/enceladus_info_date=2025-03-01/enceladus_info_version=9/_INFO': '{}' };
  const box = await sending({ ...ENCELADUS, publishPath: 'publish' }, { ...day(1, '1,1'), ...published }).build();
  await box.write(day(1, '1,1', '2,2')).build();
  expect(folders(box)).toEqual([10, 11].flatMap((n) => [`2025/03/01/v${n}/_INFO`, `2025/03/01/v${n}/part.parquet`]));
  const checkpoint = {
    processEndTime: expect.stringMatching(/^\d\d-\d\d-\d{4} [\d:]{8} \+0000$/),
    controls: [{ controlName: 'recordCount', controlValue: '2' }],
  };
  expect(JSON.parse(box.read('raw/2025/03/01/v11/_INFO'))).toMatchObject({
    metadata: { sourceApplication: 'Shop', informationDate: '2025-03-01' },
    checkpoints: [
      { name: 'Source', ...checkpoint },
      { name: 'Raw', ...checkpoint },
    ],
  });
});

test('a version that was cut short before its _INFO is finished, not doubled', async () => {
  const box = sending(ENCELADUS, { ...day(1, '1,1'), 'raw/2025/03/01/v1/_INFO/.in-the-way': '' });
  expect((await box.failure()).code).toBe('IO_FAILED');
  box.remove('raw/2025/03/01/v1/_INFO');
  expect(folders(await box.build())).toEqual(['2025/03/01/v1/_INFO', '2025/03/01/v1/part.parquet']);
});

test('a fixed version is replaced in place', async () => {
  const box = await sending({
    type: 'enceladus',
    path: 'raw',
    version: 3,
    format: 'csv',
    partitionPattern: '{column}={year}-{month}-{day}/{version}',
  }).build();
  await box.write(day(1, '7,7')).build();
  expect(box.files('raw').map((name) => [name, box.read(`raw/${name}`)])).toEqual([
    ['info_date=2025-03-01/3/part-00000.csv', expect.stringContaining('7.00')],
  ]);
});

const STYLE = { format: 'csv', delimiter: ';', quoteAll: false, dateFormat: 'dd.MM.yyyy', columnCase: 'upper_case' };
const COPY = "require('fs').mkdirSync('out'); require('fs').copyFileSync(process.env.HEADRACE_DATA_PATH, 'out/copy')";

test.each([FILES, { type: 'enceladus', path: 'out' }, { type: 'command', command: [process.execPath, '-e', COPY] }])(
  "a $type sink takes the CSV sink's options, but only for CSV",
  async (sink) => {
    const box = await sending({ ...sink, ...STYLE }).build();
    expect(box.files('out').map((name) => box.read(`out/${name}`))).toEqual([
      'ID;TOTAL;INFO_DATE\n1;1.00;01.03.2025\n',
    ]);
    expect(await sending({ ...sink, header: false }).problems()).toEqual([expect.stringContaining('Set format: csv')]);
  },
);
