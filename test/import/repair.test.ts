/** Whatever the input says, the result passes `validate`. */
import { expect, test } from 'vitest';
import { imported } from './support.js';

const workflow = (rest, operation = '') => ({
  'in/a_20250331.csv': 'id\n1\n',
  'w.conf': `
    pramen.timezone = UTC
    pramen.sources = [{ name = a, factory.class = "za.co.absa.pramen.core.source.SparkSource", format = csv, option.header = true }]
    pramen.operations = [
      { type = ingestion, source = a, tables = [{ input.path = "in/a_{{yyyyMMdd}}.csv", output.metastore.table = good }] }
      { type = ingestion, source = a, tables = [{ input.path = "in/a_{{yyyyMMdd}}.csv", output.metastore.table = t }], ${operation} }
    ]
    ${rest}`,
});

test('a refused key moves into a comment, and only its job fails until the marked filter is removed', async () => {
  const { box, listed } = await imported(
    'w.conf',
    workflow('', 'info.date.expr = "someday(@runDate)", track.days = -2'),
  );
  expect(listed('todo').sort()).toEqual(['w.conf tables.t.infoDate', 'w.conf tables.t.trackDays']);
  expect(box.read('pipeline.yaml')).toContain('# infoDate: someday(@runDate)');
  expect(await box.outcomes()).toEqual([expect.stringMatching(/good.*built/), expect.stringMatching(/t .*failed/)]);
  await box
    .edit('pipeline.yaml', /^ *- .*error\(.*\n/gm, '')
    .edit('pipeline.yaml', /^ *filters:\n/m, '')
    .build();
  expect(await box.values('select id from t')).toEqual([1n]);
});

test('a refused key of the pipeline stops every table', async () => {
  const { box, listed } = await imported('w.conf', workflow('pramen.timezone = "Mars/Olympus"'));
  expect(listed('todo')).toEqual(['w.conf timezone']);
  expect((await box.run()).tasks.map(({ outcome }) => outcome)).toEqual(['failed', 'failed']);
});

test.each([
  [
    'a sink that lacks its topic',
    'w.conf',
    workflow(`
    pramen.sinks = [{ name = bus, factory.class = "za.co.absa.pramen.extras.sink.KafkaSink" }]
    pramen.operations += { type = sink, sink = bus, tables = [{ input.metastore.table = t }] }`),
  ],
  [
    'a source that lacks its brokers',
    'w.conf',
    workflow(`
    pramen.sources += { name = bus, factory.class = "za.co.absa.pramen.extras.source.KafkaAvroSource" }
    pramen.operations += { type = ingestion, source = bus, tables = [{ input.table = x, output.metastore.table = x }] }`),
  ],
  ['a variable where a date must stand', 'w.conf', workflow('pramen.information.date.start = ${FIRST_DAY}')],
  [
    'nodes that read each other',
    'p.yaml',
    { 'p.yaml': 'nodes: [{ name: a, source: { node_name: b } }, { name: b, source: { node_name: a } }]' },
  ],
  [
    'a merge without keys',
    'p.yaml',
    { 'p.yaml': 'nodes: [{ name: a, source: { path: a.json }, sink: { table_name: a, mode: MERGE } }]' },
  ],
  [
    'a type that does not exist',
    '.',
    {
      'product.yml':
        'product:\n  id: p\n  pipeline: { schedule: often, tasks: [{ id: t, inputs: [{ file: a.parquet }], outputs: [{ model: m }] }] }',
      'model.yml': 'models: [{ id: m, columns: [{ id: x, type: colour }] }]',
    },
  ],
])('%s is left to fill in', async (_, path, files) => {
  const { box, listed } = await imported(path, files);
  expect(await box.problems()).toEqual([]);
  expect(listed('todo')).not.toEqual([]);
});
