import { describe, expect, test } from 'vitest';
import { daily, load, rowsOf, valuesOf, zip } from '../../support/files.js';

const inOrder = { parallelTasks: 1 };

describe('from, with several names', () => {
  const keys = 'columns: { total: { type: int, from: [amount, Sum total] } }';

  test('takes whichever a file has', async () => {
    const box = await daily(keys, ['k,amount\n1,5', 'SUM_TOTAL,k\n6,2']).build();
    expect(await box.query('select * exclude (info_date) from t order by k')).toEqual([
      { total: 5, k: 1n },
      { total: 6, k: 2n },
    ]);
  });

  test('refuses a file that has both', async () => {
    expect((await load('amount,sum total\n1,2', keys).failure()).message).toContain(
      'has both "amount" and "sum total"',
    );
  });

  test('names them all if a file has none', async () => {
    expect((await load('k,n\n1,2', keys).failure()).message).toContain('no column "amount" or "Sum total"');
  });

  test('is no change of definition with only one', async () => {
    const box = await load('a\n1', 'columns: { v: { type: int, from: a } }').build();
    box.edit('pipeline.yaml', 'from: a', 'from: [a]');
    expect(await box.outcomes()).toEqual([]);
  });
});

describe('names that differ only in case', () => {
  test.each([
    ['json', ['{"k":1,"P":"big","p":"small"}', '{"k":2,"p":"small","P":"big"}']],
    ['csv', ['k,P,p\n1,big,small', 'p,P,k\nsmall,big,2']],
    ['xml', ['<r><i><P>big</P><p>small</p></i></r>', '<r><i><p>small</p><P>big</P></i></r>']],
  ])('keep their columns in any order, in %s', async (extension, contents) => {
    const box = await daily('', contents, extension).build();
    expect(await box.query('select distinct p, P_2 from t')).toEqual([{ p: 'small', P_2: 'big' }]);
  });

  test('keep their columns and fields when the other is absent', async () => {
    const days = ['{"p":1,"P":2,"s":{"Q":4,"q":3}}', '{"P":2,"s":{"Q":4}}'];
    const box = await daily('schemaPolicy: lenient', days, 'json').build(inOrder);
    expect(await box.query('select p, P_2, s from t order by info_date')).toEqual([
      { p: 1n, P_2: 2n, s: { q: 3n, Q_2: 4n } },
      { p: null, P_2: 2n, s: { q: null, Q_2: 4n } },
    ]);
  });

  test('leave the plain name to the one that came first', async () => {
    const box = await daily('', ['{"P":2}', '{"p":1,"P":2}', '{"P":2,"p":1}'], 'json').build(inOrder);
    expect(await box.values('select concat(P, p_2) from t order by info_date')).toEqual(['2', '21', '21']);
  });

  test('are told apart by from', async () => {
    const keys = 'columns: { sent: { type: int, from: E }, kind: { type: string, from: e } }';
    expect(await rowsOf('{"e":"trade","E":7}', keys, 't.json')).toEqual([{ sent: 7, kind: 'trade' }]);
  });

  test('keep their columns across the entries of an archive', async () => {
    const rows = await rowsOf(zip({ 'a.json': '{"k":1,"P":2}', 'b.json': '{"k":1,"p":1,"P":2}' }), '', 't.zip');
    expect(rows).toEqual([
      { k: 1n, P: 2n, p_2: null },
      { k: 1n, P: 2n, p_2: 1n },
    ]);
  });

  test('stay as they are in a map', async () => {
    const values = await valuesOf('{"v":{"the":1,"The":2,"":3}}', "columns: { v: 'map<string,int>' }", 't.json');
    expect(values).toEqual([
      new Map([
        ['the', 1],
        ['The', 2],
        ['', 3],
      ]),
    ]);
  });

  test('stay as they are in JSON text, as do numbers', async () => {
    const texts = ['{"a":1,"A":2.50}', '{"a":1.125,"b":[{"x":1},{"X":2}]}'];
    expect(await valuesOf(texts.map((text) => `{"v":${text}}`).join('\n'), 'columns: { v: string }', 't.json')).toEqual(
      texts,
    );
  });
});

test('a map takes each value exactly', async () => {
  const box = load(
    '{"v":{"a":1}}\n{"v":{"a":1.5}}\n{"v":null}',
    "columns: { v: 'map<string,int>' }, maxRejected: 1",
    't.json',
  );
  expect(await (await box.build()).values('select v from t')).toEqual([new Map([['a', 1]]), null]);
});

describe('an exploded and flattened array that is empty', () => {
  const [full, empty] = ['{"page":1,"data":[{"id":1}]}', '{"page":2,"data":[]}'];
  const read = 'read: { explode: [data], flatten: true }';

  test.each([[[full, empty]], [[empty, full]]])('is no column: %j', async (days) => {
    const box = await daily(read, days, 'json').build(inOrder);
    expect(Object.keys(await box.types('t'))).toEqual(['page', 'data.id', 'info_date']);
  });

  test('lacks none of its declared fields', async () => {
    const keys = `${read}, columns: { v: { type: int, from: data.id } }`;
    expect(await valuesOf(empty, keys, 't.json')).toEqual([null]);
  });
});

describe('XML prefixes', () => {
  const file = (p) =>
    `<${p}:r xmlns:${p}="urn:a"><${p}:row ${p}:k="1"><${p}:id>2</${p}:id><${p}:at><${p}:city>Oslo</${p}:city></${p}:at></${p}:row></${p}:r>`;

  test('may change between files', async () => {
    const box = await daily("read: { rowTag: 'a:row' }, columns: { id: int }", [file('a'), file('b')], 'xml').build(
      inOrder,
    );
    expect(await box.query('select distinct * exclude (info_date) from t')).toEqual([
      { id: 2, '_a:k': 1n, 'a:at': { 'a:city': 'Oslo' } },
    ]);
  });

  test('may change between rows', async () => {
    const xml = '<r><a:i xmlns:a="urn:a"><a:v>1</a:v></a:i><i xmlns="urn:a"><v>2</v></i></r>';
    expect(await rowsOf(xml, '', 't.xml')).toEqual([{ 'a:v': 1n }, { 'a:v': 2n }]);
  });

  test('keep two namespaces apart', async () => {
    const xml = '<r xmlns:atom="urn:a"><i><atom:v>1</atom:v><v>2</v></i></r>';
    expect(await rowsOf(xml, 'columns: { v: int }', 't.xml')).toEqual([{ v: 2, 'atom:v': 1n }]);
  });

  test('do not hide a nil', async () => {
    const xml = '<r xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><o><v i:nil="true"/></o><o><v>1</v></o></r>';
    expect(await valuesOf(xml, '', 't.xml')).toEqual([null, 1n]);
  });
});

test("a file's own _reason is refused in quarantine, until it has another name", async () => {
  const rule = 'expect: [{ name: positive, sql: id > 0, action: quarantine }]';
  const { hint } = await load('id,_reason\n-1,mine', rule).failure();
  const box = await load('id,_reason\n-1,mine', `${rule}, columns: { ${/as in (.*)\.$/.exec(hint)[1]} }`).build();
  expect(await box.query('select own_reason, _reason from t__quarantine')).toEqual([
    { own_reason: 'mine', _reason: 'positive' },
  ]);
});
