/** Every key of a table declares its traits, and these tests hold each declaration against what the key does. */
import { afterAll, describe, expect, test } from 'vitest';
import * as z from 'zod';
import { loadPipelines } from '../../src/definition/load.js';
import { discover } from '../../src/definition/read/discover.js';
import { output, table } from '../../src/definition/schema/table.js';
import { isSqlAt, traitsOf } from '../../src/definition/schema/traits.js';
import { Engine } from '../../src/engines/duckdb/engine.js';
import { sandbox } from '../support/sandbox.js';

const PIPELINE = {
  name: 'shop',
  keys: { k: { secret: 'KEY' } },
  models: { order: { columns: { id: 'int' } } },
  eachOutput: [{ sql: 'from previous' }],
  sources: {
    landing: { type: 'files', path: 'landing' },
    elsewhere: { type: 'files', path: 'elsewhere' },
    erp: { type: 'postgres', urls: ['postgres://localhost/erp'] },
    bus: { type: 'kafka', brokers: ['localhost:9092'] },
    api: { type: 'module', module: 'api.ts' },
  },
};

const CODE = {
  'api.ts': 'export const load = () => [];',
  'one.ts': 'export const run = () => [{ n: 1 }];',
  'two.ts': 'export const run = () => [{ n: 2 }];',
  'one.py': 'def run(context): return [{"n": 1}]',
  'two.py': 'def run(context): return [{"n": 2}]',
};

const FILES = { source: 'landing', files: 'orders_{yyyyMMdd}.csv' };
const DATED_BY_COLUMN = { source: 'landing', files: 'orders.csv', dateColumn: 'day' };
const DATABASE = { source: 'erp', table: 'orders', dateColumn: 'day' };
const TOPIC = { source: 'bus', topic: 'orders' };
const QUERY = { sql: 'from other' };
const DECLARED = { ...QUERY, columns: { id: 'int' } };

/** For each key: a table, a value that the key is then given, and what must change with it. A new key needs a line. */
const EDITS = {
  archive: [FILES, 'done'],
  backfillDays: [QUERY, 3],
  changeCheck: [DATABASE, { sql: 'select max(changed) from orders' }],
  columns: [QUERY, { id: 'int' }],
  dateColumn: [DATED_BY_COLUMN, 'other_day'],
  dated: [{ sql: 'select 1' }, false],
  dateFormat: [DATABASE, 'yyyyMMdd'],
  dateFrom: [FILES, 'arrival', { files: 'orders.csv' }],
  delayDays: [QUERY, 1],
  description: [QUERY, 'Orders.'],
  distinct: [QUERY, true],
  drop: [QUERY, ['id']],
  end: [QUERY, '2025-12-31'],
  engine: [{ ...QUERY, sharedSteps: false }, 'athena'],
  expect: [QUERY, [{ name: 'positive', sql: 'id > 0', action: 'drop' }]],
  extraColumns: [DECLARED, 'drop'],
  files: [FILES, 'sales_{yyyyMMdd}.csv'],
  filters: [QUERY, ['id > 0']],
  infoDate: [QUERY, '@runDate - 1'],
  inputs: [QUERY, { other: { from: '@infoDate - 6' } }],
  keepVersions: [QUERY, '7d'],
  labels: [QUERY, { region: 'eu' }],
  limit: [DATABASE, 10],
  marker: [FILES, '_SUCCESS'],
  maxRejected: [FILES, 5],
  metadata: [QUERY, { team: 'sales' }],
  minRows: [DATABASE, 10],
  model: [QUERY, 'order'],
  needsPython: [{ source: 'landing', files: 'orders', dateColumn: 'day', read: { format: 'delta' } }, true],
  newestOnly: [FILES, true],
  offset: [DATABASE, { column: 'id' }],
  onChange: [QUERY, 'all'],
  onLostMessages: [TOPIC, 'skip'],
  onNoData: [DATABASE, 'empty'],
  onRemoved: [FILES, 'delete'],
  options: [{ typescript: 'one.ts' }, { factor: 2 }],
  outputs: [QUERY, { ids: { select: ['id'] } }],
  overdueAfter: [QUERY, 2],
  owner: [QUERY, 'ann@example.com'],
  protect: [QUERY, { id: 'hash' }],
  python: [{ python: 'one.py' }, 'two.py'],
  query: [{ source: 'erp', query: 'select 1' }, 'select 2'],
  read: [FILES, { delimiter: ';' }],
  readers: [QUERY, 'all'],
  rename: [QUERY, { id: 'key' }],
  renamedFrom: [QUERY, 'earlier'],
  retain: [QUERY, '30d'],
  retries: [QUERY, 5],
  rowHash: [QUERY, 'hash'],
  runOn: [QUERY, 'fargate'],
  schedule: [QUERY, { type: 'weekly', days: [1] }],
  schemaPolicy: [QUERY, 'frozen'],
  select: [QUERY, ['id']],
  settle: [FILES, '1m'],
  sharedSteps: [QUERY, false],
  source: [FILES, 'elsewhere'],
  sourceColumns: [DATABASE, ['id', 'day']],
  sourceOptions: [{ source: 'api' }, { region: 'eu' }],
  sql: [QUERY, 'from other where id > 0'],
  start: [QUERY, '2025-01-01'],
  steps: [FILES, [{ sql: 'from previous where id > 0' }]],
  storage: [QUERY, { dateColumn: 'day' }],
  table: [DATABASE, 'sales'],
  tags: [QUERY, ['core']],
  tenant: [QUERY, 'north'],
  timeout: [QUERY, '10m'],
  topic: [TOPIC, 'sales'],
  trackDays: [QUERY, 30],
  transformations: [QUERY, { twice: '2 * id' }],
  transient: [QUERY, true],
  typescript: [{ typescript: 'one.ts' }, 'two.ts'],
  validation: [DECLARED, 'strict'],
  valueFormat: [TOPIC, 'binary'],
  vanishedDates: [DATED_BY_COLUMN, 'delete'],
  version: [QUERY, 2],
  write: [QUERY, { mode: 'append' }],
};

/** An output takes the same edits. It has no source or query of its own, and its SQL reads the job's result. */
const OUTPUT_EDITS = {
  ...Object.fromEntries(Object.entries(EDITS).map(([name, [{ columns }, value]]) => [name, [{ columns }, value]])),
  sql: [{}, 'from previous where id > 0'],
};

const engine = new Engine();
afterAll(() => engine.close());

/** Loads a pipeline with this table in it. Keys that are `undefined` are left out. */
async function fingerprintOf(written) {
  const tables = { other: { ...FILES, files: 'other_{yyyyMMdd}.csv' }, orders: written };
  const box = sandbox({ ...CODE, 'pipeline.yaml': JSON.stringify({ ...PIPELINE, tables }) });
  const options = { vars: {}, parse: engine.parse, summaries: async () => new Map() };
  const pipelines = await loadPipelines(await discover(box.dir), options);
  return pipelines.flatMap(({ jobs }) => jobs).find(({ name }) => name === 'orders').fingerprint;
}

/** Every text that a schema allows, with its path. */
function textsBelow(schema, path = []) {
  if (schema instanceof z.ZodString) return [{ schema, path }];
  if (schema instanceof z.ZodArray) return textsBelow(schema.element, [...path, 0]);
  if (schema instanceof z.ZodRecord) return textsBelow(schema.valueType, [...path, 'name']);
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => textsBelow(option, path));
  if (schema instanceof z.ZodObject)
    return Object.entries(schema.shape).flatMap(([key, child]) => textsBelow(child, [...path, key]));
  const wrapped = schema.def.innerType ?? schema.def.in;
  return wrapped ? textsBelow(wrapped, path) : [];
}

describe.each([
  { owner: 'a table', schema: table, edits: EDITS, place: (keys) => keys },
  {
    owner: 'an output',
    schema: output,
    edits: OUTPUT_EDITS,
    place: (keys) => ({ ...QUERY, outputs: { extra: keys } }),
  },
])('a key of $owner', ({ schema, edits, place }) => {
  const keys = Object.entries(schema.shape);

  test('declares its traits', () => {
    expect(keys.filter(([, key]) => !traitsOf(key)).map(([name]) => name)).toEqual([]);
  });

  test.each(keys)('%s says that it holds SQL exactly if it does, and that SQL is found', (name, key) => {
    const marked = textsBelow(key).filter((text) => isSqlAt(text.schema, [], 'select 1'));
    expect(traitsOf(key).holdsSql).toBe(marked.length > 0);
    expect(marked.filter(({ path }) => !isSqlAt(schema, [name, ...path], 'select 1'))).toEqual([]);
  });

  test.each(keys)('%s changes the fingerprint exactly if it says that it affects rows', async (name, key) => {
    expect(edits, `Add a sample edit of ${name} to EDITS.`).toHaveProperty(name);
    const [base, value, alongside] = edits[name];
    const before = await fingerprintOf(place(base));
    const after = await fingerprintOf(place({ ...base, ...alongside, [name]: value }));
    expect(after !== before).toBe(traitsOf(key).affectsRows);
  });
});
