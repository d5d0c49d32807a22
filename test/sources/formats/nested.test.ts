import { readFileSync } from 'node:fs';
import { finished } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import avsc from 'avsc';
import fc from 'fast-check';
import snappyjs from 'snappyjs';
import { describe, expect, test, vi } from 'vitest';
import { JsonSplitter, parseRecord } from '../../../src/sources/formats/json/records.js';
import { toPlain } from '../../../src/sources/records/tree.js';
import { hasPythonReaders, load, python, rowsOf, workbook, zstd } from '../../support/files.js';
import { shop } from '../../support/sandbox.js';

describe('JSON', () => {
  const json = (content, keys = '') => rowsOf(content, keys, 't.json');

  test('keeps every digit, keeps strings as strings, and stays nested', async () => {
    const record =
      '{"n": 9007199254740993, "s": "007", "o": {"d": 12345678901234567.10, "l": [true, null], "it\'s \\"x\\"": {}}}';
    const row = {
      n: 9007199254740993n,
      s: '007',
      o: { d: '12345678901234567.10', l: [true, null], 'it\'s "x"': null },
    };
    for (const content of [
      `${record}\n${record}`,
      `[${record},\n${record}]`,
      `${record}${record}`.replaceAll(',', ',\n'),
    ])
      expect(await json(content)).toEqual([row, row]);
  });

  test('reads an exponent as a number', async () => {
    expect(await json('{"a":1E5}')).toEqual([{ a: 100_000 }]);
  });

  test('makes text of a field that is a number here and an object there', async () => {
    expect(await json('{"a":1}\n{"a":{"b":2}}\n{"a":"x"}')).toEqual([{ a: '1' }, { a: '{"b":2}' }, { a: 'x' }]);
  });

  test('explodes and flattens only what is asked for', async () => {
    const content = '{"k":1,"a":[{"x":1},{"x":2}],"b":[3,4]}\n{"k":2,"a":[],"b":null}';
    expect(await json(content, 'read: { explode: [a], flatten: true }')).toEqual([
      { k: 1n, 'a.x': 1n, b: [3n, 4n] },
      { k: 1n, 'a.x': 2n, b: [3n, 4n] },
      { k: 2n, 'a.x': null, b: null },
    ]);
    expect(await json(content, 'read: { explode: true }')).toHaveLength(5);
  });

  test('takes declared nested types exactly, with fields that are absent as NULL', async () => {
    const keys = `maxRejected: 2, columns: { o: 'struct<a:int,d:date,z:string>', m: 'map<string,int>' }`;
    const content = '{"o":{"d":"2025-01-31","a":1},"m":{"x":1}}\n{"o":{"a":1.5},"m":null}\n{"o":{"other":1},"m":null}';
    expect(await json(content, keys)).toEqual([{ o: { a: 1, d: '2025-01-31', z: null }, m: new Map([['x', 1]]) }]);
  });

  test('holds the elements of an array to the same rules', async () => {
    const keys = `maxRejected: 1, columns: { l: 'array<struct<n:array<int>,b:binary>>' }`;
    expect(await json('{"l":[{"n":["007"],"b":"AP8="},null]}\n{"l":[{"n":["1","x"]}]}', keys)).toEqual([
      { l: [{ n: [7], b: new Uint8Array([0, 255]) }, null] },
    ]);
  });

  test('rejects broken lines one by one, and refuses a document that is cut short or unrelated', async () => {
    const box = await load('{"a":1}\n{"a":2}\n{"a":\n{"a":1,"a":2}\n7\n', 'maxRejected: 3', 't.json').build();
    expect(await box.values("select concat_ws(' ', _line, _reason, _record) from t__rejected")).toEqual([
      '3 is not valid JSON {"a":',
      '4 has the same name twice in one object {"a":1,"a":2}',
      '5 is not a JSON object 7',
    ]);
    expect((await load('[{"a":1},\n{"a":2}', '', 't.json').failure()).message).toMatch(/ends before/);
    const keys = 'columns: { a: { type: int, optional: true } }';
    expect(await load('{"z":1}', keys, 't.json').failure()).toMatchObject({ code: 'MISSING_COLUMN' });
  });

  test('may be lenient', async () => {
    expect(await json(`// it's so\n[{a: 007, /* ] */ 'b': 'x"\\q\t',},]`, 'read: { lenient: true }')).toEqual([
      { a: 7n, b: 'x"q\t' },
    ]);
  });

  test('gives back any records, wherever the chunks are cut', () => {
    const text = fc.string({
      unit: fc.constantFrom('a', '"', '\\', '{', ']', ',', ':', '1', '\n', '😀'),
      maxLength: 5,
    });
    const records = fc.array(fc.dictionary(text, fc.oneof(text, fc.array(text), fc.dictionary(text, text))), {
      maxLength: 3,
    });
    const property = fc.property(records, fc.nat(), fc.boolean(), (given, cut, lenient) => {
      const document = JSON.stringify(given, null, 1);
      const [at, splitter] = [cut % document.length, new JsonSplitter(lenient)];
      const found = [...splitter.push(document.slice(0, at), false), ...splitter.push(document.slice(at), true)];
      expect(found.map((record) => toPlain(parseRecord(record.text, lenient)))).toEqual(given);
    });
    fc.assert(property, { seed: 5, numRuns: 500 });
  });
});

describe('XML', () => {
  test('has attributes, repeats, entities and a declared encoding', async () => {
    const content = `<?xml version="1.0" encoding="ISO-8859-1"?>\n<all>
      <o id="1"><tag>é&amp;</tag><price>2</price></o>
      <o id="2"><tag>a</tag><tag><![CDATA[<b>]]></tag><price unit="EUR">3</price></o><o id="3"/></all>`;
    expect(await rowsOf(Buffer.from(content, 'latin1'), '', 't.xml')).toEqual([
      { _id: 1n, tag: ['é&'], price: { _VALUE: '2', _unit: null } },
      { _id: 2n, tag: ['a', '<b>'], price: { _VALUE: '3', _unit: 'EUR' } },
      { _id: 3n, tag: null, price: null },
    ]);
  });

  test('reads one element today like two yesterday', async () => {
    const box = await shop("\n  t: { source: landing, files: '{yyyyMMdd}.xml' }", {
      'landing/20250301.xml': '<r><o><a>x</a><a>y</a></o></r>',
      'landing/20250302.xml': '<r><o><a>z</a></o></r>',
    }).build();
    expect(await box.values('select a from t order by info_date')).toEqual([['x', 'y'], ['z']]);
  });

  test("keeps a bad row's line and text, across chunks", async () => {
    const content = `<r>\n${'<o><a>1</a></o>\n'.repeat(20_000)}<o><a>x</a></o></r>`;
    const box = await load(content, 'columns: { a: int }, maxRejected: 1', 't.xml').build();
    expect(await box.query('select _line, _record from t__rejected')).toEqual([
      { _line: 20_002n, _record: '<o><a>x</a></o>' },
    ]);
  });

  test.each([
    ['<!DOCTYPE r [<!ENTITY e SYSTEM "pipeline.yaml">]><r><o><a>&e;</a></o></r>', /undefined entity/],
    ['<r><o><a>1</a></o>', /unclosed tag/],
    ['<r><head/><o/></r>', /both <head> and <o>/],
  ])('refuses %s', async (content, message) => {
    expect((await load(content, '', 't.xml').failure()).message).toMatch(message);
  });
});

describe('Avro', () => {
  const fields = {
    big: ['long', 2 ** 53 - 2, 9007199254740990n],
    maybe: [['null', 'string'], 'x', 'x'],
    never: [['null', 'int'], null, null],
    day: [{ type: 'int', logicalType: 'date' }, -1, '1969-12-31'],
    at: [{ type: 'long', logicalType: 'timestamp-micros' }, -1, '1969-12-31T23:59:59.999999Z'],
    price: [{ type: 'bytes', logicalType: 'decimal', precision: 5, scale: 2 }, Buffer.from([0xfb]), '-0.05'],
    bytes: ['bytes', Buffer.from([0, 92, 255]), new Uint8Array([0, 92, 255])],
    odd: ['double', -Infinity, -Infinity],
    counts: [{ type: 'map', values: 'long' }, { k: 1 }, new Map([['k', 1n]])],
    list: [
      { type: 'array', items: { type: 'record', name: 'i', fields: [{ name: 'f', type: 'float' }] } },
      [{ f: 0.5 }],
      [{ f: 0.5 }],
    ],
  };
  const column = (i) => Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field[i]]));

  const snappy = (block, done) => {
    const sum = Buffer.alloc(4);
    sum.writeUInt32BE(crc32(block));
    done(null, Buffer.concat([snappyjs.compress(block), sum]));
  };
  const codecs = {
    ...avsc.streams.BlockEncoder.defaultCodecs(),
    snappy,
    zstandard: (block, done) => done(null, zstd(block)),
  };

  test.each(['null', 'deflate', 'snappy', 'zstandard'])(
    'keeps its types, with the codec %s, and is refused if cut short',
    async (codec) => {
      const box = load('', '', 't.avro');
      const schema = {
        type: 'record',
        name: 'r',
        fields: Object.entries(column(0)).map(([name, type]) => ({ name, type })),
      };
      const encoder = new avsc.streams.BlockEncoder(schema, { codec, codecs }).end(column(1));
      const chunks = [];
      await finished(encoder.on('data', (chunk) => chunks.push(chunk)));
      await box.write({ 'landing/t.avro': Buffer.concat(chunks) }).build();
      expect(await box.query('from t')).toEqual([column(2)]);
      expect((await box.types('t')).never).toBe('INTEGER');
      box.write({ 'landing/t.avro': readFileSync(box.path('landing/t.avro')).subarray(0, -20) });
      expect((await box.failure()).message).toMatch(/damaged Avro/);
    },
  );
});

describe('xlsx', () => {
  const orders = [
    ['Orders'],
    [],
    ['code', 'total', 'day', 'at'],
    ['007', 19.9, { days: 45688 }, { days: 45688.5 }],
    [],
    ['8', 1, null, null],
  ];

  test('has numbers, dates and text below a title', async () => {
    expect(await rowsOf(workbook({ Orders: orders, Empty: [] }), '', 't.xlsx')).toEqual([
      { code: '007', total: '19.9', day: '2025-01-31', at: '2025-01-31 12:00:00' },
      { code: '8', total: '1.0', day: null, at: null },
    ]);
  });

  test('never picks among sheets', async () => {
    const content = workbook({ Orders: orders, Other: [['n'], [1]] });
    expect((await load(content, '', 't.xlsx').failure()).hint).toContain('read.sheet');
    expect(await rowsOf(content, 'read: { sheet: Other }', 't.xlsx')).toEqual([{ n: 1n }]);
  });

  test('does not take an error for an empty cell', async () => {
    const content = workbook({
      S: [
        ['k', 'n'],
        [1, { error: '#DIV/0!' }],
      ],
    });
    expect((await load(content, 'columns: { n: int }', 't.xlsx').failure()).message).toContain('#DIV/0!');
  });
});

test.skipIf(!hasPythonReaders())('ORC keeps its types, and a damaged file is refused', async () => {
  const box = load('not ORC', '', 't.orc');
  expect((await box.failure()).message).toMatch(/^t\.orc is not a readable ORC file/);
  const code = `import sys, decimal, pyarrow, pyarrow.orc
pyarrow.orc.write_table(pyarrow.table({'n': [2**63 - 1], 'd': [decimal.Decimal('1.10')], 'l': [['a']]}), sys.argv[1])`;
  python(code, box.path('landing/t.orc'));
  expect(await (await box.build()).query('from t')).toEqual([{ n: 2n ** 63n - 1n, d: '1.10', l: ['a'] }]);
});

test('without Python, ORC says what to install', async ({ onTestFinished }) => {
  const box = load('', '', 't.orc');
  vi.stubEnv('HEADRACE_PYTHON', box.path('no-python'));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await box.failure()).toMatchObject({
    code: 'MISSING_DEPENDENCY',
    hint: expect.stringContaining('Install Python'),
  });
});
