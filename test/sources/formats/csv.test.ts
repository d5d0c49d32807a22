import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CsvSplitter } from '../../../src/sources/formats/csv/records.js';
import { load } from '../../support/files.js';
import { range, shop } from '../../support/sandbox.js';

const quoted = (values) => `k,v\n${values.map((value, i) => `${i},"${value.replaceAll('"', '""')}"`).join('\n')}`;

describe('a declared type takes a value exactly, or rejects its row', () => {
  test.each([
    [
      'int',
      { ' 7 ': 7, '+7': 7, '007': 7, '7.0': 7, '': null },
      ['1.5', '1_000', '0x10', '1e3', '2147483648', '1,5', 'x'],
    ],
    ['bigint', { '-9223372036854775808': -(2n ** 63n) }, ['9223372036854775808']],
    [
      'decimal(5,2)',
      { '1.5': '1.50', '1.500': '1.50', '.5': '0.50', '15e-1': '1.50' },
      ['1.005', '1000', '1e-3', '1_0', 'NaN'],
    ],
    [
      'double',
      { '0.1': 0.1, '1e300': 1e300, NaN: NaN, '-inf': -Infinity, '9007199254740992': 2 ** 53 },
      ['1e400', '1e-400', '9007199254740993', '1_0'],
    ],
    ['float', { '0.1': 0.1 }, ['16777217', '1e39']],
    ['boolean', { TRUE: true, no: false, ' 1': true }, ['2', 'maybe']],
    [
      'date',
      { '2024-2-9': '2024-02-09', '2024-02-29 00:00:00': '2024-02-29' },
      ['2025-02-29', 'epoch', 'infinity', '25-01-01', '2025-01-01 10:00:00', '31/02/2025'],
    ],
    [
      'timestamp',
      {
        '2025-03-30T02:30': '2025-03-30 02:30:00',
        '2025-01-01 10:00:00.123456000': '2025-01-01 10:00:00.123456',
        '2025-01-01': '2025-01-01 00:00:00',
      },
      ['2025-01-01 10:00:00+02', '2025-01-01T10:00:00Z', '2025-01-01 10:00:00.1234567', 'epoch'],
    ],
    [
      'timestamptz',
      {
        '2025-01-01T10:00Z': '2025-01-01T10:00:00Z',
        '2025-01-01 10:00:00 +0130': '2025-01-01T08:30:00Z',
        '2025-07-01 10:00:00': '2025-07-01T08:00:00Z',
      },
      ['2025-03-30 02:30:00', '2025-10-26 02:30:00', '2025-01-01 10:00:00 Mars'],
    ],
    ['binary', { 'AP8=': new Uint8Array([0, 255]) }, ['!']],
    ['array<int>', { '[1, null]': [1, null] }, ['[1.5]', '[1']],
    [
      'date dd.MM.yyyy',
      { '31.01.2025': '2025-01-31', '1.2.2025': '2025-02-01' },
      ['31.02.2025', '01.02.25', '2025-01-31', 'epoch'],
    ],
    ['date yyyyMMddHH', { '2025013100': '2025-01-31' }, ['2025013110', '202513100']],
    [
      'timestamp d/M/yyyy_h:mm:ss.SSS_a',
      { '1/2/2025_3:04:05.6_PM': '2025-02-01 15:04:05.6' },
      ['1/2/2025_3:04:05.1234567_PM'],
    ],
    [
      'timestamptz yyyyMMdd_HHmmXXX',
      { '20250101_1000+01:00': '2025-01-01T09:00:00Z', '20250101_1000Z': '2025-01-01T10:00:00Z' },
      ['20250101_1000'],
    ],
  ])('%s', async (declared, good, bad) => {
    const [type, format] = declared.split(' ');
    const keys = `maxRejected: 100%, columns: { k: int, v: ${JSON.stringify({ type, format })} }`;
    // With no bad row, the file takes the fast path.
    for (const rejected of [[], bad]) {
      const box = await load(quoted([...Object.keys(good), ...rejected]), keys).build();
      expect(await box.values('select v from t order by k')).toEqual(Object.values(good));
      expect(await box.values('select count(*)::int from t__rejected')).toEqual([rejected.length]);
    }
    const each = Object.fromEntries(bad.map((value, i) => [`landing/t.${i}.csv`, quoted([value])]));
    expect(await (await load('k,v', keys).write(each).build()).query('from t')).toEqual([]);
  });
});

test('types are inferred from all rows, and nothing is lost by it', async () => {
  const columns = {
    whole: ['1', '-2', 'BIGINT'],
    zip: ['1234', '0123', 'VARCHAR'],
    phone: ['47', '+47', 'VARCHAR'],
    money: ['1', '19.90', 'DECIMAL(18,2)'],
    long: ['1', '89470000000000000001', 'DECIMAL(20,0)'],
    printed: ['0.30000000000000004', '1e-05', 'DOUBLE'],
    code: ['12', '12E3', 'VARCHAR'],
    flag: ['true', 'FALSE', 'BOOLEAN'],
    answer: ['yes', 'no', 'VARCHAR'],
    day: ['2025-01-01', '', 'DATE'],
    almost: ['2025-01-01', '2025-02-30', 'VARCHAR'],
    address: ['192.168.100.200', '172.160.100.100', 'VARCHAR'],
    telephone: ['912 345 678', '412 345 678', 'VARCHAR'],
    wall: ['2025-01-01', '2025-01-01T10:00:00', 'TIMESTAMP'],
    instant: ['2025-01-01T10:00:00Z', '2025-01-01 10:00:00+01:00', 'TIMESTAMP WITH TIME ZONE'],
    word: ['1', 'x', 'VARCHAR'],
  };
  const row = (i) =>
    `${Object.values(columns)
      .map((column) => column[i])
      .join()}\n`;
  const box = await load(`${Object.keys(columns)}\n${row(0).repeat(30_000)}${row(1)}`).build();
  expect(await box.types('t')).toEqual(
    Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, column[2]])),
  );
  expect(await box.values('select distinct zip from t order by 1')).toEqual(['0123', '1234']);
});

describe('rejected rows', () => {
  const messy = 'id,note\r\n1,"two\r\nlines"\r\n\r\nx,word\r\n3\r\n4,"open\r\n5,fine\r\n6,a,b\r\n7,,\r\n';

  test('have their file, line, reason and text, and every row is accounted for', async () => {
    const box = load(messy, 'columns: { id: int }, maxRejected: 4');
    expect((await box.run()).tasks[0]).toMatchObject({ outcome: 'built', rows: 3, rejected: 4 });
    expect(await box.values('select note from t order by id')).toEqual(['two\r\nlines', 'fine', null]);
    expect(await box.query('from t__rejected order by _line')).toEqual([
      { _file: 't.csv', _line: 5n, _reason: 'id: "x" is not an int', _record: 'x,word' },
      { _file: 't.csv', _line: 6n, _reason: 'has 1 field where 2 are expected', _record: '3' },
      { _file: 't.csv', _line: 7n, _reason: 'a quote is not closed', _record: '4,"open' },
      { _file: 't.csv', _line: 9n, _reason: 'has 3 fields where 2 are expected', _record: '6,a,b' },
    ]);
  });

  test('past the limit commit nothing, and can still be queried', async () => {
    const box = load(messy, 'columns: { id: int }, maxRejected: 3');
    expect((await box.failure()).message).toMatch(
      /^t\.csv has 4 bad rows among 7 rows, and maxRejected is 3\.\n {2}line 5: id: "x"/,
    );
    expect(await box.values('select count(*) from t union all select count(*) from t__rejected')).toEqual([0n, 4n]);
  });

  test.each([
    ['29%', 'built'],
    ['28.9%', 'failed'],
  ])('29 in 100 with maxRejected: %s is %s', async (limit, outcome) => {
    const content = `id\n${range(1, 100)
      .map((n) => (n <= 29 ? 'x' : n))
      .join('\n')}`;
    expect(await load(content, `columns: { id: int }, maxRejected: ${limit}`).outcomes()).toEqual([`t ${outcome}`]);
  });

  test('are replaced when the file is, even if the good rows stay the same', async () => {
    const box = await load('id\n1\nx', 'columns: { id: int }, maxRejected: 1').build();
    expect(await box.write({ 'landing/t.csv': 'id\n1\ny' }).outcomes()).toEqual(['t unchanged']);
    expect(await box.values('select _record from t__rejected')).toEqual(['y']);
  });
});

describe('these all give the same table', () => {
  const clean = 'id,name\n1,"Æ, €"\n2,\n3,""\n';
  test.each([
    ['plain', clean],
    ['a byte-order mark', `\uFEFF${clean}`],
    ['a byte-order mark before a quote', `\uFEFF${clean.replace('id', '"id"')}`],
    ['UTF-16', Buffer.from(`\uFEFF${clean}`, 'utf16le')],
    ['Windows-1252', Buffer.from(clean.replace('€', '\x80'), 'latin1')],
    ['Windows-1252, when named', Buffer.from(clean.replace('€', '\x80'), 'latin1'), 'read: { encoding: windows-1252 }'],
    ['mixed line ends', 'id,name\r\n1,"Æ, €"\n2,\r3,""'],
    ['blank lines', `\n\n${clean.replaceAll('\n', '\n\n')}`],
    ['semicolons', 'id;name\n1;Æ, €\n2;\n3;""\n'],
    ['tabs', 'id\tname\n1\tÆ, €\n2\t\n3\t""\n'],
    ['no header', clean.slice(8), 'read: { header: false }, columns: { id: bigint, name: string }'],
    [
      'other marks',
      "id:name\n1:'Æ, €'\n2:NA\n3:''\n",
      `read: { delimiter: ':', quote: "'", escape: '\\', nullValue: NA }`,
    ],
    ['gzip', gzipSync(clean), '', 't.csv.gz'],
    ['gzip in two members, not named so', Buffer.concat([gzipSync(clean.slice(0, 9)), gzipSync(clean.slice(9))])],
    ['a name that is a glob and SQL', clean, '', "t.[a]*?'; drop \\ x.csv"],
  ])('%s', async (_, content, keys = '', name = 't.csv') => {
    expect(await (await load(content, keys, name).build()).query('from t order by id')).toEqual([
      { id: 1n, name: 'Æ, €' },
      { id: 2n, name: null },
      { id: 3n, name: '' },
    ]);
  });
});

test.each([
  ['a gzip file cut short', gzipSync(`a,b\n${range(1, 5000).join(',1\n')}`).subarray(0, 2000), '', /damaged gzip/],
  ['an ambiguous delimiter', 'a,b;c\n1,2;3', '', /could be delimited by "," or by ";"/],
  ['a missing column', 'id,totl\n1,2', 'columns: { total: int }', /no column "total"/],
  ['binary content', Buffer.from([1, 0, 2, 0, 3]), '', /does not start with a line of text/],
])('%s is refused', async (_, content, keys, message) => {
  expect((await load(content, keys).failure()).message).toMatch(message);
});

test('a header is only ever a name', async () => {
  const box = await load(`"a""); drop table t; --",,c0,C0,_line\n1,2,3,4,5\n`).build();
  expect(await box.query('from t')).toEqual([
    { 'a"); drop table t; --': 1n, column_2: 2n, c0: 3n, C0_2: 4n, _line: 5n },
  ]);
});

test('empty files are empty partitions', async () => {
  const box = shop("\n  t: { source: landing, files: '{yyyyMMdd}.csv' }", {
    'landing/20250301.csv': '',
    'landing/20250302.csv': 'a,b\n',
    'landing/20250303.csv': 'a,b\n1,',
  });
  expect((await box.run()).tasks.map(({ rows }) => rows)).toEqual([0, 0, 1]);
  expect(await box.query('from t')).toEqual([{ a: 1n, b: null, info_date: '2025-03-03' }]);
});

test("a file's own info_date is never overwritten by another date", async () => {
  const box = shop("\n  t: { source: landing, files: '{yyyyMMdd}.csv' }", {
    'landing/20250301.csv': 'a,info_date\n1,2025-03-01',
    'landing/20250302.csv': 'a,info_date\n1,2025-03-01',
  });
  expect(await box.outcomes()).toEqual(['t 03-01 built', 't 03-02 failed']);
});

test('dates come from folders too, and hidden files and impossible dates are passed over', async () => {
  const names = [
    'in/2025/03/01/a.csv',
    'in/2025/03/01/x/y/b.csv',
    'in/2025/03/01/.c.csv',
    'in/2025/02/30/d.csv',
    'in/2025/03/01/e.csv.tmp',
  ];
  const box = shop(
    "\n  t: { source: landing, files: 'in/{yyyy/MM/dd}/**/*.csv' }",
    Object.fromEntries(names.map((name) => [`landing/${name}`, `name\n${name}`])),
  );
  expect((await box.run()).notes).toEqual([expect.stringContaining('in/2025/02/30/d.csv')]);
  expect(await box.values('select name from t order by 1')).toEqual(names.slice(0, 2));
});

describe('our splitter', () => {
  const dialect = { delimiter: ',', quote: '"', escape: '"' };
  const soup = fc
    .array(fc.constantFrom('a', ',', '"', '""', ' ', '\n', '\r\n', '\r', 'é'), { maxLength: 30 })
    .map((pieces) => pieces.join(''));

  test('gives the same records wherever the chunks are cut', () => {
    const property = fc.property(soup, fc.nat(), (text, cut) => {
      const [at, splitter] = [cut % (text.length + 1), new CsvSplitter(dialect)];
      expect([...splitter.push(text.slice(0, at), false), ...splitter.push(text.slice(at), true)]).toEqual([
        ...new CsvSplitter(dialect).push(text, true),
      ]);
    });
    fc.assert(property, { seed: 3, numRuns: 5000 });
  });

  test('agrees with the fast path, so that one bad row never changes how the others are read', async () => {
    const field = fc
      .array(fc.constantFrom('a', 'a', '"', '"a"', '""', '"a,\n"', ' ', ','), { maxLength: 3 })
      .map((pieces) => pieces.join(''));
    const bodies = fc
      .sample(fc.array(fc.tuple(field, field), { minLength: 1, maxLength: 2 }), { seed: 4, numRuns: 300 })
      .map((rows) => rows.join('\n'));
    const table = (name, keys) =>
      `\n  ${name}: { source: landing, files: '{yyyy}.csv', maxRejected: 100%, columns: { a: string, b: string }, ${keys} }`;
    const files = Object.fromEntries(bodies.map((body, i) => [`landing/${1000 + i}.csv`, `a,b\n${body}`]));
    // Any other encoding takes the slow path.
    const box = await shop(table('quick', '') + table('careful', 'read: { encoding: latin1 }'), files).build();
    expect(await box.query('from quick order by all')).toEqual(await box.query('from careful order by all'));
  });
});
