import { expect, onTestFinished, test, vi } from 'vitest';
import { sandbox } from '../support/sandbox.js';
import { FAILING_STEP, imported } from './support.js';

test('Inferencer: fixed-width files are cut, tagged, dated and archived', async () => {
  const { box, listed } = await imported(
    'pay.properties',
    {
      'pay.properties': String.raw`dataSourceURI=in
        dataSet=pay
        sourceFilePattern=pay_.*\\.dat
        targetTable=payments
        readerFormat=fixedwidth
        readerOptions=header=true
        recordLayout=1|2,3|8
        srcFormats="paid=dd/MM/yy,day=yyyyMMdd"
        fileBasedTagPattern=pay_([a-z]+)_(\\d{8})
        fileBasedTagColumns=region,day
        targetPartition=day
        errorThresholdPercent=50%
        sfPassword=hunter2`,
      'pay.ddl': 'ID int, paid date, region string, day date',
      'in/pay/landing/pay_north_20250302.dat': 'H\n0701/03/25\nxx01/03/25\n',
    },
    '--columns=pay.ddl',
  );
  expect([listed('todo'), listed('review')]).toEqual([[], ['pay.properties sfPassword']]);
  expect((await box.run()).tasks).toMatchObject([{ date: '2025-03-02', rows: 1, rejected: 1 }]);
  expect(await box.query('select id, paid, region from payments')).toEqual([
    { id: 7, paid: '2025-03-01', region: 'north' },
  ]);
  expect(box.files('in/pay')).toEqual(['archive/2025/03/31/landing/pay_north_20250302.dat']);
});

test('Data Product Processor: an ingested model keeps its constraints and transforms', async () => {
  const { box, output } = await imported('old', {
    'old/people.csv': 'id,name,age,city\n1,Ann,25,Oslo\n',
    'old/product.yml': `product:
      id: people
      pipeline:
        schedule: 0 3 * * *
        tasks: [{ id: load, inputs: [{ file: people.csv, options: { type: csv } }], outputs: [{ model: masked }] }]`,
    'old/model.yml': `models:
      - { id: person, columns: [{ id: id, type: long, constraints: [{ type: unique }] }, { id: name, type: string }] }
      - id: masked
        extends: person
        xtra_columns: raze
        columns:
          - { id: name, transform: [{ type: encrypt, options: { key: hunter2 } }, { type: rename_column, options: { name: who } }] }
          - { id: age, type: string, transform: [{ type: bucketize, options: { buckets: { 0: young, 20: grown } } }] }`,
  });
  expect(output).not.toContain('hunter');
  vi.stubEnv('PEOPLE_KEY', 'k'.repeat(44));
  onTestFinished(() => vi.unstubAllEnvs());
  expect(await (await box.build()).query('from masked')).toEqual([
    { id: 1n, who: expect.stringMatching(/^\w{64}$/), age: 'grown' },
  ]);
  expect((await box.write({ 'old/people.csv': 'id,name,age,city\n1,A,1,x\n1,B,2,x\n' }).failure()).code).toBe(
    'RULE_FAILED',
  );
});

test('Laktory: sources, calls, expectations and merges run, and Spark-only SQL fails until it is rewritten', async () => {
  const { box, listed } = await imported('old/p.yaml', {
    'old/in/1.csv': 'id,at,v,junk\n1,1,a,x\n1,2,b,x\n2,1,c,x\n-3,1,d,x\n9,1,e,x\n',
    'old/names.json': '{"id": 1, "name": "one"}\n{"id": 2, "name": "two"}',
    'old/words.sql': 'select explode(split(v, " ")) from {df}',
    'old/p.yaml': `name: p
nodes:
- name: changes
  source: { path: in, format: CSV, filter: id < 9, drops: [junk, absent], renames: { at: seq } }
  expectations: [{ name: positive, expr: id > 0, action: QUARANTINE }]
  sinks: [{ table_name: bad, is_quarantine: true }]
- name: current
  sources: [{ node_name: changes }, { name: names, path: names.json, format: JSONL, selects: { id: id, name: label } }]
  transformer:
    nodes:
    - { func_name: join, func_kwargs: { other: '{sources.names}', on: id, how: left } }
    - { func_name: with_columns, func_kwargs: { v: 'nw.col("v").str.to_uppercase()' } }
  sinks:
  - { table_name: current, mode: MERGE, merge_cdc_options: { primary_keys: [id], order_by: seq } }
  - { path: out/current.csv, format: CSV }
- name: words
  source: { table_name: current }
  transformer: { nodes: [{ expr: !use words.sql }] }`,
  });
  expect(listed('todo')).toEqual(['p.yaml nodes[2].transformer.nodes[0].expr']);
  const failed = (await box.run()).tasks.filter(({ error }) => error);
  expect(failed).toMatchObject([{ job: 'words', error: { message: expect.stringContaining('nodes[2].transformer') } }]);
  expect(await box.values('select id from changes__quarantine')).toEqual([-3n]);
  expect(await box.values('select v || label from current order by id')).toEqual(['Bone', 'Ctwo']);
  expect(box.files('old/out')).toEqual(['current.csv']);
  await box.edit('pipeline.yaml', FAILING_STEP, 'select v from current').build();
  expect(await box.values('from words order by v')).toEqual(['B', 'C']);
});

test('nothing is written if one file would be replaced, or if nothing is recognised', async () => {
  const box = sandbox({ 'a.properties': 'readerFormat=json', 'new/IMPORT.md': 'mine', 'other/b.yaml': 'a: 1' });
  const [taken, unknown] = await Promise.all(
    ['a.properties', 'other'].map((path) => box.cli('import', path, '--out', 'new')),
  );
  expect(taken).toMatchObject({ code: 1, stderr: expect.stringContaining('new already has IMPORT.md') });
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining('holds no definition') });
  expect([box.files('new'), box.read('new/IMPORT.md')]).toEqual([['IMPORT.md'], 'mine']);
});

test.each([
  ['s3://bucket/base/', 's3://bucket/base/pay'],
  ['s3a://bucket//', 's3://bucket/pay'],
  ['file:///data/', '/data/pay'],
  ['in/', 'in/pay'],
])('Inferencer: the URI %s may end in a slash', async (uri, path) => {
  const { definition, listed } = await imported('a.properties', {
    'a.properties': `dataSourceURI=${uri}\ndataSet=pay/\nreaderFormat=json`,
  });
  expect(definition().sources.landing.path).toBe(path);
  expect(listed('todo')).toEqual([]);
});
