import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { reconcileColumns } from '../../src/cli/init/drift.js';
import { tablesOf } from '../../src/cli/init/patterns.js';
import { ROOT, sandbox } from '../support/sandbox.js';

test('a new project runs and passes its tests at once, and init overwrites nothing', async () => {
  const box = sandbox({
    'package.json': '{ "name": "mine", "dependencies": { "constructs": "10" } }',
    '.gitignore': 'a',
  });
  expect((await box.cli('init')).code).toBe(0);
  expect((await box.cli('run')).stdout).toMatch(/1 rejected[^]*^42 built/m);
  expect((await box.cli('test')).stdout).toContain('3 tests passed');
  box.edit('pipeline.yaml', 'as sold', 'as units');
  expect((await box.cli('plan', '--jobs', 'sales', '--json')).json().tasks).toHaveLength(14);

  const manifest = JSON.parse(box.read('package.json'));
  expect([manifest.name, Object.keys(manifest.devDependencies)]).toEqual([
    'mine',
    ['headrace', 'aws-cdk', 'aws-cdk-lib'],
  ]);
  expect(box.read('.gitignore')).toMatch(/^a\nnode_modules\/\n\.headrace\//);
  for (const file of ['pipeline.yaml', 'pipeline.test.yaml', 'headrace.yaml'])
    expect(existsSync(join(ROOT, /\$schema=node_modules\/headrace\/(.*)/.exec(box.read(file))[1]))).toBe(true);

  const again = await box.write({ 'pipeline.yaml': 'mine' }).cli('init');
  expect([again.code, box.read('pipeline.yaml')]).toEqual([1, 'mine']);
});

test('--from writes a definition that loads the files, with their dates and columns', async () => {
  const box = sandbox({
    'exports/Sales 13.03.2025.csv': 'Order no;total;placed\n1;1.234,50;28.02.2025\n',
    'exports/Sales 14.03.2025.csv': 'Order no;total;placed;note\n2;7,25;01.03.2025;rush\n',
    'exports/events/2025/03/01/part-1.json': '{"at":"2025-03-01T10:00:00Z","tags":["a"]}',
    'exports/events/2025/03/01/part-2.json': '{"at":"2025-03-01T11:00:00Z","tags":[],"user":7}',
    'exports/stock_2025-02.csv': 'sku,left\n007,3\n',
    'exports/shops.csv': 'id,city\n1,Oslo\n',
    'exports/notes.pdf': '',
  });
  const { stdout, stderr } = await box.cli('init', 'lake', '--from', 'exports');
  expect(stdout, stderr).toMatch(/sales: 2 files like Sales \{dd.MM.yyyy\}.csv, 4 columns[^]*Passed over notes.pdf/);
  const { tables, onChange } = parse(box.read('lake/pipeline.yaml'));
  expect(onChange).toBe('all');
  expect(tables.sales.columns).toMatchObject({ total: 'decimal(18,2)', placed: 'date', note: { optional: true } });
  expect(tables.stock).toMatchObject({ schedule: { type: 'monthly' }, columns: { sku: 'string' } });

  const run = (await box.cli('run', '--pipeline', 'lake', '--json')).json();
  expect(run.tasks.filter(({ outcome }) => outcome !== 'built')).toEqual([]);
  expect(run.tasks.map(({ job, date, rows }) => `${job} ${date} ${rows}`).sort()).toEqual([
    'events 2025-03-01 2',
    'sales 2025-03-13 1',
    'sales 2025-03-14 1',
    'shops null 1',
    'stock 2025-02-01 1',
  ]);
  expect((await box.cli('validate', '--pipeline', 'lake', '--env', 'dev')).code).toBe(0);
});

/** Starts a project from these files, and runs it. */
async function projectFrom(files) {
  const box = sandbox(files);
  const { stdout, stderr, json } = await box.cli('init', '--from', 'in', '--json');
  expect(stdout, stderr).not.toContain('Not all of it');
  await box.build();
  return { box, notes: json().notes.join('\n'), tables: parse(box.read('pipeline.yaml')).tables };
}

test('--from follows columns that are added, renamed and gone for a day, and says so', async () => {
  const { box, notes, tables } = await projectFrom({
    'in/o_20250301.csv': 'id,amount,city\n1,10,Oslo\n',
    'in/o_20250302.csv': 'id,amount\n2,20\n',
    'in/o_20250303.csv': 'ID,amount,city,rush\n3,30,Rome,true\n',
    'in/o_20250304.csv': 'id,total,city,rush\n4,40.50,Bern,false\n',
  });
  expect(tables.o.columns).toEqual({
    id: 'bigint',
    total: { type: expect.stringMatching(/^decimal/), from: ['total', 'amount'] },
    city: { type: 'string', optional: true },
    rush: { type: 'boolean', optional: true },
  });
  expect(await box.values('select total from o order by id')).toEqual(['10.00', '20.00', '30.00', '40.50']);
  expect(notes).toContain('amount was renamed total in o_20250304.csv');
  expect(notes).toContain('city is optional, and NULL where a file lacks it: it is missing from o_20250302.csv');
  expect(notes).toContain('is new in o_20250303.csv');
});

test('--from follows drift between the files of one date, a whole new header, and a change of type', async () => {
  const { box, notes } = await projectFrom({
    'in/a_20250301_1.csv': 'id,name,n\n1,Ann,5\n',
    'in/a_20250301_2.csv': 'id,who,n\n2,Bob,6\n',
    'in/b_20250301.csv': 'id,name\n1,Ann\n',
    'in/b_20250302.csv': 'nr,navn\n2,Bob\n',
    'in/d_20250301.csv': 'id,rate\n1,0.25\n',
    'in/d_20250302.csv': 'id,rate\n2,1.5e-05\n',
    'in/c_20250301.csv': 'id,size\n1,5\n',
    'in/c_20250302.csv': 'id,size\n2,large\n',
  });
  expect(await box.values('select who from a order by id')).toEqual(['Ann', 'Bob']);
  expect(await box.values('select navn from b order by nr')).toEqual(['Ann', 'Bob']);
  expect(await box.values('select size from c order by id')).toEqual(['5', 'large']);
  expect(await box.values('select rate from d order by id')).toEqual([0.25, 1.5e-5]);
  expect(notes).toContain('size is text, since the files disagree on its type');
});

test('--from names a file that cannot be read, and declares the columns of the others', async () => {
  const box = sandbox({ 'in/a_20250301.json': '{"id": 1}', 'in/a_20250302.json': '{"id": ' });
  expect((await box.cli('init', '--from', 'in')).stdout).toMatch(/Not all of it could be read: .*a_20250302.json/);
  expect(parse(box.read('pipeline.yaml')).tables.a.columns).toEqual({ id: 'bigint' });
});

test.each([
  ['in its place', ['a b c', 'a x c'], 'a x<b c'],
  ['twice', ['a b', 'a x', 'a y'], 'a y<x<b'],
  ['and back', ['a b', 'a x', 'a b'], 'a b<x'],
  ['elsewhere, with a like name', ['price a c', 'a c unit_price'], 'unit_price<price a c'],
  ['amid new ones, with other punctuation', ['a/b c', 'x y a_b c'], 'a_b<a/b c x? y?'],
  ['from decimals to doubles', ['a b:decimal(18,5)', 'a x:double'], 'a x<b'],
  ['not, if it stands elsewhere', ['b a c', 'a c x'], 'b? a c x?'],
  ['not, if it has another type', ['a b', 'a x:date'], 'a b? x?'],
  ['not, if a file has both', ['a b', 'a x', 'a b x'], 'a b? x?'],
  ['not, if two go and one comes', ['a b c', 'a x'], 'a b? c? x?'],
])('a column is taken as renamed %s', (_, headers, expected) => {
  const columnOf = (word) => ({ name: word.split(':')[0], type: word.split(':')[1] ?? 'bigint' });
  const files = headers.map((header, i) => ({ path: String(i), columns: header.split(' ').map(columnOf) }));
  const found = Object.entries(reconcileColumns(files).columns).map(
    ([name, { from = [name], optional }]) => from.join('<') + (optional ? '?' : ''),
  );
  expect(found.join(' ')).toBe(expected);
});

test.each([
  [['orders_20250301.csv'], 'orders', 'orders_{yyyyMMdd}.csv'],
  [['o_20250301_0915.csv.gz', 'o_20250302_1000.csv.gz'], 'o', 'o_{yyyyMMdd}_*.csv.gz'],
  [['o20250301091500.csv', 'o20250301101500.csv'], 'o', 'o{yyyyMMdd}*.csv'],
  [['pay/dt=2025-03-01/part-0.parquet'], 'pay', 'pay/dt={yyyy-MM-dd}/part-0.parquet'],
  [['year=2025/month=3/day=1/a.csv', 'year=2025/month=11/day=12/a.csv'], 'a', 'year={yyyy}/month={M}/day={d}/a.csv'],
  [['us_03-01-2025.csv', 'us_03-31-2025.csv'], 'us', 'us_{MM-dd-yyyy}.csv'],
  [['2025-03-01.sas7bdat', '2025-03-02.sas7bdat'], 'inbox', '{yyyy-MM-dd}.sas7bdat'],
  [['Kunder på {x} 1.csv', 'Kunder på {x} 2.csv'], 'kunder_pa_x', 'Kunder på ?x? *.csv'],
])('%j are the table %s, as %s', (paths, name, pattern) => {
  expect(tablesOf(paths, 'Inbox')).toMatchObject([{ name, pattern, alternative: undefined }]);
});

test('names that may have the day or the month first are said to', () => {
  expect(tablesOf(['a_03-04-2025.csv'], '')).toMatchObject([{ alternative: 'a_{MM-dd-yyyy}.csv' }]);
});
