import { describe, expect, test } from 'vitest';
import { daily, load, rowsOf } from '../../support/files.js';
import { shop } from '../../support/sandbox.js';

const CLEAN = 'id,name,total,placed\n1,Åse,1234.50,2025-01-31\n2,Bo,7.25,2025-02-03\n';
const ROWS = [
  { id: 1n, name: 'Åse', total: '1234.50', placed: '2025-01-31' },
  { id: 2n, name: 'Bo', total: '7.25', placed: '2025-02-03' },
];
const SEMICOLONS = CLEAN.replaceAll(',', ';');
const dates = (first, second) => CLEAN.replace('2025-01-31', first).replace('2025-02-03', second);

describe('with no settings, the same table comes from', () => {
  test.each([
    ['UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(CLEAN, 'latin1')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['pipes', CLEAN.replaceAll(',', '|')],
    ["Excel's sep= line", `sep=:\r\n${CLEAN.replaceAll(',', ':')}`],
    ['decimal commas', SEMICOLONS.replaceAll('.', ',')],
    ['dots for thousands', SEMICOLONS.replaceAll('.', ',').replace('1234', '1.234')],
    ['spaces for thousands', SEMICOLONS.replaceAll('.', ',').replace('1234', '1\u00A0234')],
    ['commas for thousands', CLEAN.replace('1234.50', '"1,234.50"')],
    ['a title', `Orders\n\n${CLEAN}`],
    ['a title with a comma, above semicolons', `Orders, March\n${SEMICOLONS}`],
    ['a title from a spreadsheet', `Orders,,,\n,,,\n${CLEAN}`],
    ['empty rows at the end', `${CLEAN},,,\n,,,\n`],
    ['empty columns at the end', CLEAN.replaceAll('\n', ',,\n')],
    ['day first', dates('31/01/2025', '3/2/2025')],
    ['month first', dates('1/31/2025', '02/03/2025')],
    ['dotted dates', dates('31.01.2025', '03.02.2025')],
    ['year first', dates('2025/01/31', '2025/2/3')],
    ['month names', dates('31-Jan-2025', '"February 3, 2025"')],
  ])('%s, as the first file and as a later one', async (_, content) => {
    const table = (name, files) => `\n  ${name}: { source: landing, files: '${files}{yyyyMMdd}.csv' }`;
    const box = await shop(table('first', 'a') + table('later', 'b'), {
      'landing/a20250302.csv': content,
      'landing/b20250301.csv': CLEAN,
      'landing/b20250302.csv': content,
    }).build();
    const day = (name) => `select * exclude (info_date) from ${name} where info_date = '2025-03-02'`;
    expect(await box.query(`${day('first')} union all ${day('later')}`)).toEqual([...ROWS, ...ROWS]);
  });
});

test('headers may differ in case, order and spacing', async () => {
  const box = await daily('', ['order_id,name\n1,a', ' NAME , Order ID\nb,2']).build();
  expect(await box.query('select order_id, name from t order by 1')).toEqual([
    { order_id: 1n, name: 'a' },
    { order_id: 2n, name: 'b' },
  ]);
});

test.each([
  ['k,v\n1,03/04/2025', /"03\/04\/2025" in v/, 'dateOrder: mdy', '2025-03-04'],
  ['k,v\n1,03/04/2025 1:05 PM', /day or the month/, 'dateOrder: dmy', '2025-04-03 13:05:00'],
  ['k,v\n1,"1,234"', /"1,234" in v/, "decimal: '.'", 1234n],
  ['k,v\n1,"1,234"', /thousands/, "decimal: ','", '1.234'],
  ['k;v\n1;1.234', /"1.234" in v/, "decimal: ','", 1234n],
  [
    Buffer.from('k,v\n1,\xCC\xEE\xF1\xEA\xE2\xE0', 'latin1'),
    /not UTF-8 text at line 2/,
    'encoding: windows-1251',
    'Москва',
  ],
])('what is ambiguous is refused, naming the setting: %#', async (content, message, setting, value) => {
  const error = await load(content).failure();
  expect(error.message).toMatch(message);
  expect(error.hint).toContain(`read.${setting.split(':')[0]}`);
  expect((await rowsOf(content, `read: { ${setting} }`))[0].v).toEqual(value);
});

test('a day that shows no spelling is read like those that did, and not at all if they disagree', async () => {
  const box = await daily('', ['n,d\n"1.234,5",31/01/2025', 'n,d\n1.234,03/04/2025']).build();
  expect(await box.query("select n, d from t where info_date = '2025-03-02'")).toEqual([
    { n: '1234.0', d: '2025-04-03' },
  ]);
  await box.write({ 'landing/20250303.csv': 'n,d\n1,01/31/2025' }).build();
  expect((await box.write({ 'landing/20250304.csv': 'n,d\n1,05/06/2025' }).failure()).hint).toContain('read.dateOrder');
});

test('one file with decimal commas does not decide for a table that has had decimal points', async () => {
  const box = await daily('', ['k,n\n1,1.5', 'k,n\n1,"2,5"']).build();
  expect((await box.write({ 'landing/20250303.csv': 'k,n\n1,1.234' }).failure()).hint).toContain('read.decimal');
});

test('among decimal commas, a decimal point is a bad row', async () => {
  const box = await load('k;v\n1;1,5\n2;1.5', "read: { decimal: ',' }, columns: { v: double }, maxRejected: 1").build();
  expect(await box.values('select _record from t__rejected')).toEqual(['2;1.5']);
});

test('one late byte decides the encoding of the whole file, and a mixture is refused', async () => {
  const start = `k,v\n${'1,a\n'.repeat(80_000)}`;
  const box = await load(Buffer.from(`${start}2,é`, 'latin1')).build();
  expect(await box.values('select v from t where k = 2')).toEqual(['é']);
  const mixed = Buffer.concat([Buffer.from(`${start}2,é\n`), Buffer.from('3,é\n', 'latin1')]);
  expect((await load(mixed).failure()).message).toBe('t.csv is not UTF-8 text at line 80003.');
});

test('a header that is too short is no title', async () => {
  expect(await load('a,b\nx,y,z\nu,v,w').failure()).toMatchObject({ code: 'TOO_MANY_REJECTED' });
});
