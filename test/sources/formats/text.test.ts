import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LineSplitter } from '../../../src/sources/records/line-splitter.js';
import { ebcdic, load, rowsOf, zip, zstd } from '../../support/files.js';
import { shop } from '../../support/sandbox.js';

const AB = 'columns: { a: int, b: string }';
const ROWS = [
  { a: 1, b: 'é' },
  { a: 2, b: null },
];
const FIXED = 'columns: { a: { type: int, length: 2 }, b: { type: string, start: 4, length: 3, optional: true } }';

test.each([
  ['long delimiters', '1||é~~2||~~', `${AB}, read: { format: text, delimiter: '||', recordDelimiter: '~~' }`],
  [
    'bytes',
    Buffer.from('1\x01é\x022\x01\x02', 'latin1'),
    `${AB}, read: { format: text, encoding: binary, delimiter: '\\x01', recordDelimiter: '\\u0002' }`,
  ],
  [
    'a pattern and a header',
    'b ;; a\n " é " ; 1\n;2',
    `${AB}, read: { format: text, header: true, delimiterPattern: ';+' }`,
  ],
  ['cleansing', '1,\né|2,|', `${AB}, read: { format: text, recordDelimiter: '|', cleanse: '\\n' }`],
  ['fixed width', '\uFEFF01 é  more\r\n\r\n 2', `${FIXED}, read: { format: fixed }`],
  [
    'fixed width in EBCDIC',
    ebcdic('title\x8501 é\x85 2'),
    `${FIXED}, read: { format: fixed, skipLines: 1, encoding: IBM-037 }`,
  ],
  ['comments and padding', '#"x\na,b\n1,  é \n#y\n2, ', `${AB}, read: { comment: '#', trim: true }`],
  ['a renamed column', 'Nr.,b\n1,é\n2,', 'columns: { a: { type: int, from: Nr. } }'],
])('%s', async (_, content, keys) => {
  expect(await rowsOf(content, keys, 't.dat')).toEqual(ROWS);
});

test.each([
  [
    'text',
    `${AB}, read: { format: text }`,
    '1,a\n\n2\n3,b,c',
    ['3 has 1 field where 2 are expected 2', '4 has 3 fields where 2 are expected 3,b,c'],
  ],
  [
    'fixed',
    `${FIXED.replace(', optional: true', '')}, read: { format: fixed }`,
    '01 a\n02',
    ['2 has 2 characters, and its last field starts at 4 02'],
  ],
])('a misshapen record of %s is rejected', async (_, keys, content, rejected) => {
  const box = await load(content, `${keys}, maxRejected: 2`).build();
  expect(await box.values("select concat_ws(' ', _line, _reason, _record) from t__rejected")).toEqual(rejected);
});

describe.each(['csv', 'text'])('the header and trailer of %s', (format) => {
  const keys = `read: { format: ${format}, header: false, skipLines: 1, footerLines: 1, controlCount: '^T(\\d+)', recordFilter: '^D' },
    columns: { kind: string, n: int, batch: { type: int, fromHeader: '^H(\\d+)' } }`;

  test('give a column and a count, and other records are counted as dropped', async () => {
    const box = load('H42\nD,1\nX,a,b\nD,2\nT003\n', keys);
    expect((await box.run()).tasks[0]).toMatchObject({ rows: 2, dropped: 1, rejected: 0 });
    expect(await box.values('select n + batch from t')).toEqual([43, 44]);
  });

  test.each([
    ['H42\nD,1\nT002', /has 1 record, but its footer says 2/],
    ['H42\nD,1\nD,2', /no control count/],
    ['', /lacks its footer/],
    ['D,1\nT0', /nothing in its header/],
  ])('refuse %j', async (content, message) => {
    expect((await load(content, keys).failure()).message).toMatch(message);
  });
});

test('columns come from the path, constants and the load, and only the last are no change', async () => {
  const box = shop(
    `
  t:
    source: landing
    files: '*_{yyyyMMdd}.csv'
    columns:
      region: { type: string, fromPath: '^(\\w+)_' }
      system: { type: string, value: crm }
      run: { type: string, audit: runId }
      at: { type: timestamptz, audit: loadedAt }
      batch: { type: int, audit: { value: 7 } }`,
    { 'landing/eu_20250301.csv': 'a\n1\n2' },
  );
  const { runId } = await box.run();
  expect(await box.query('select distinct region, system, run, batch from t where "at" <= now()')).toEqual([
    { region: 'eu', system: 'crm', run: runId, batch: 7 },
  ]);
  expect(await box.edit('pipeline.yaml', 'value: 7', 'value: 8').outcomes({ refresh: true })).toEqual([]);
  expect(await box.write({ 'landing/eu_20250301.csv': 'a\n2\n1' }).outcomes()).toEqual(['t 03-01 unchanged']);
  box.rename('landing/eu_20250301.csv', 'landing/us_20250301.csv');
  expect(await (await box.build()).values('select region from t')).toEqual(['us', 'us']);
  box.remove('landing/us_20250301.csv');
  await box.edit('pipeline.yaml', 'crm', 'erp').build({ refresh: true });
  expect(await box.values('select region || system from t')).toEqual(['userp', 'userp']);
});

test.each([
  ['s.ddl', '`a` INTEGER NOT NULL, -- the key, really\n b varchar(10)'],
  ['s.json', '{"type":"struct","fields":[{"name":"a","type":"integer"},{"name":"b","type":"string"}]}'],
  ['s.avsc', '{"type":"record","name":"r","fields":[{"name":"a","type":"int"},{"name":"b","type":["null","string"]}]}'],
])('columns are declared by %s, and editing it is a change', async (name, schema) => {
  const box = await load('1,é\n2,', `read: { header: false, schema: ${name} }`)
    .write({ [name]: schema })
    .build();
  expect(await box.query('from t')).toEqual(ROWS);
  await box.edit(name, /\bint(eger)?/i, 'long').build();
  expect((await box.types('t')).a).toBe('BIGINT');
});

describe('packed files', () => {
  test('are read whole: zstd, gzipped JSON, and every entry of a zip', async () => {
    expect(await rowsOf(zstd('a,b\n2,'), AB, 't.csv.zst')).toEqual([ROWS[1]]);
    expect(await rowsOf(gzipSync('{"a":1,"b":"é"}'), AB, 't.json.gz')).toEqual([ROWS[0]]);
    const entries = { '1.csv': 'a,b\n1,é', 'more/2.csv': 'B;A\n;2\n;x', '__MACOSX/._1.csv': '\0' };
    const box = await load(zip(entries), `${AB}, maxRejected: 1`, 't.zip').build();
    expect(await box.query('from t order by a')).toEqual(ROWS);
    expect(await box.query('select _line, _reason from t__rejected')).toEqual([
      { _line: 3n, _reason: 'more/2.csv: a: "x" is not an int' },
    ]);
  });

  const patched = (offset, value) => {
    const bytes = zip({ '1.csv': 'a,b\n1,é' });
    bytes.writeUInt32LE(value, bytes.indexOf('PK\x01\x02') + offset);
    return bytes;
  };
  test.each([
    ['zstd cut short', zstd('a,b\n2,').subarray(0, -2), /damaged zstd/],
    ['a wrong checksum', patched(16, 1), /checksum of 1.csv/],
    ['a zip that unpacks to too much', patched(24, 2 ** 31), /more than 536,870,912 bytes once it is unpacked/],
    ['an entry that lacks a column', zip({ '1.csv': 'a,b\n1,x', '2.csv': 'a,c\n1,x' }), /2.csv has no column "b"/],
  ])('are refused: %s', async (_, content, message) => {
    expect((await load(content, AB, 't.z').failure()).message).toMatch(message);
  });
});

test.each([
  ['columns', `${'a,'.repeat(20_480)}a\n`, 't.csv', ''],
  ['characters in one record', 'x'.repeat(18 << 20), 't.dat', `${AB}, read: { format: text }`],
  ['levels of nesting', `${'{"a":'.repeat(65)}1${'}'.repeat(65)}`, 't.json', ''],
  ['levels of nesting', `${'<a>'.repeat(65)}`, 't.xml', ''],
  [
    'rows exploded',
    JSON.stringify({ a: Array(400).fill(1), b: Array(400).fill(1) }),
    't.json',
    'read: { explode: true }',
  ],
])('too many %s are refused', async (what, content, name, keys) => {
  expect(await load(content, keys, name).failure()).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining(what),
  });
});

test('records are the same wherever the chunks are cut', () => {
  const soup = fc.array(fc.constantFrom('a', '~', '~~', ' ', '\n', '\r\n', '\r'), { maxLength: 20 });
  const property = fc.property(soup, fc.nat(), fc.constantFrom(undefined, '~~'), (pieces, cut, delimiter) => {
    const text = pieces.join('');
    const [at, splitter] = [cut % (text.length + 1), new LineSplitter(delimiter)];
    expect([...splitter.push(text.slice(0, at), false), ...splitter.push(text.slice(at), true)]).toEqual(
      new LineSplitter(delimiter).push(text, true),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('awkward text survives a file of many chunks, the fast path and the slow path', async () => {
  const word = fc.string({ unit: fc.constantFrom('a', 'é', '😀', '€', "'", '\\', ',', '!', 'x y'), minLength: 1 });
  const values = fc.sample(word, { seed: 2, numRuns: 30_000 });
  const content = values.map((value, i) => `${i}|${value}\r\n`).join('');
  for (const more of ['', ", comment: '#'"]) {
    const box = await load(content, `${AB}, read: { format: text, delimiter: '|'${more} }`).build();
    expect(await box.values('select b from t order by a')).toEqual(values);
  }
});
