/**
 * "Every key that is not listed was converted." A converter can break that by reading a key and then dropping it. So each
 * value of an input is changed in turn, and the result must change too unless the key is listed.
 */
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { describePath } from '../../src/definition/problems.js';
import { Engine } from '../../src/engines/duckdb/engine.js';
import { Conversion } from '../../src/import/conversion.js';
import { recognise } from '../../src/import/recognise.js';
import { SqlChecker } from '../../src/import/sql-checker.js';
import { sandbox, shared } from '../support/sandbox.js';

const engine = new Engine();
const sql = new SqlChecker(engine);
afterAll(() => engine.close());

function leavesOf(value, path = []) {
  if (typeof value !== 'object') return value === '' || value === undefined ? [] : [path];
  return Object.entries(value ?? {}).flatMap(([key, item]) =>
    leavesOf(item, [...path, Array.isArray(value) ? Number(key) : key]),
  );
}

function otherValue(value) {
  if (/^(true|false)$/.test(value)) return String(value) !== 'true';
  return /^\d+$/.test(value) ? Number(value) + 1 : `x${value}x`;
}

/** Converts a file, with one value of its nth input changed. Returns the result as text, and the keys that are not listed. */
async function converted({ file, tool }, change) {
  const inputs = [];
  const conversion = new Conversion({ base: file, notes: [], read: new Set(), sql, vars: {} });
  conversion.open = (value, fileOf) => {
    if (change?.input === inputs.length) {
      const parent = change.path.slice(0, -1).reduce((one, key) => one[key], value);
      parent[change.path.at(-1)] = otherValue(parent[change.path.at(-1)]);
    }
    inputs.push(value);
    return Conversion.prototype.open.call(conversion, value, fileOf);
  };
  if (!(await (await tool.load()).convert(file, conversion))) return { result: '', unlisted: [] };
  conversion.finish();
  const { context, definition, name, recipients, sender, mailOn, files, comments } = conversion;
  const isListed = (key) =>
    context.notes.some((note) => key === note.key || ['.', '['].some((next) => key.startsWith(note.key + next)));
  return {
    result: JSON.stringify([
      definition,
      name,
      recipients.length > 0 && [recipients, sender, mailOn],
      [...files],
      [...comments],
      context.notes,
    ]),
    unlisted: inputs
      .flatMap((value, input) => leavesOf(value).map((path) => ({ input, path })))
      .filter(({ path }) => !isListed(describePath(path))),
  };
}

async function droppedKeys(path) {
  const dropped = [];
  let tried = 0;
  for (const found of recognise(path).definitions) {
    const { result, unlisted } = await converted(found);
    tried += unlisted.length;
    for (const change of unlisted)
      if ((await converted(found, change)).result === result)
        dropped.push(`${found.file.slice(path.length)} ${describePath(change.path)}`);
  }
  expect(tried).toBeGreaterThan(10);
  return dropped;
}

const core = (name) => `factory.class = "za.co.absa.pramen.core.${name}"`;

const INPUTS = {
  Pramen: {
    'w.conf': `
      pramen.email.if.no.changes = false
      pramen.metastore.tables = [{ name = a, format = transient, information.date.column = d, track.days = 2 }]
      dates { information.date { column = d, type = string, format = yyyyMMdd } }
      jdbc { ${core('source.JdbcSource')}, jdbc.url = "jdbc:postgresql://h/db" }
      pramen.sources = [
        \${jdbc} \${dates} { name = snapshot, has.information.date.column = false, offset.column.name = id }
        \${jdbc} \${dates} { name = queried, has.information.date.column = true, minimum.records = 0, fail.if.no.data = true }
        \${jdbc} { name = typed, information.date { column = d, type = date, format = yyyy-MM-dd } }
        \${dates} { name = named, ${core('source.SparkSource')}, format = json, recursive = true }
        \${dates} { name = inside, ${core('source.SparkSource')}, format = csv
          option { header = true, ignoreLeadingWhiteSpace = true, ignoreTrailingWhiteSpace = true } }
      ]
      pramen.sinks = [
        { name = csv, ${core('sink.LocalCsvSink')}, file.name { pattern = "@infoDate", timestamp.pattern = HH } }
        { name = raw, ${core('sink.EnceladusSink')}, save.empty = false, info.file { generate = false, country = Kenya } }
      ]
      pramen.operations = [
        { type = ingestion, source = snapshot, tables = [{ input.db.table = a, output.metastore.table = a, date.from = "@infoDate - 1" }] }
        { type = ingestion, source = queried, tables = [{ input.sql = "select 1", output.metastore.table = b, date.from = "@infoDate - 1" }] }
        { type = ingestion, source = typed, tables = [{ input.db.table = c, output.metastore.table = c }] }
        { type = ingestion, source = named, tables = [{ input.path = "in/{{yyyyMMdd}}.json", output.metastore.table = d }] }
        { type = ingestion, source = inside, tables = [{ input.path = in, output.metastore.table = e }] }
        { type = sink, sink = csv, tables = [{ input.metastore.table = b, output.path = out }] }
        { type = sink, sink = raw, tables = [{ input.metastore.table = b, output { path = raw, info.version = 1, publish.base.path = p } }] }
      ]`,
  },
  Laktory: {
    'p.yaml': `
name: p
variables: { spare: 1 }
nodes:
- name: a
  source: { name: main, path: a.json, has_header: true, as_stream: true }
  expectations: [{ name: e, expr: x > 0, tolerance: { rel: 0.1, abs: 2 } }]
  sinks: [{ table_name: a, mode: MERGE, merge_cdc_options: { primary_keys: [x], scd_type: 1, start_at_column_name: s } }]
- name: b
  source: { node_name: a, as_stream: false }
  transformer:
    nodes:
    - { func_name: unique, func_kwargs: { subset: x, maintain_order: true }, dataframe_api: NATIVE }
    - { func_name: smart_join, func_kwargs: { on: x, other: { node_name: a, broadcast: true } } }
  sinks: [{ table_name: b, table_type: VIEW, format: DELTA, mode: OVERWRITE, metadata: { comment: c } }]`,
  },
  Inferencer: {
    'a.properties': `dataSourceURI=in
      dataSet=a
      dataSource=crm
      targetTable=t
      readerFormat=text
      fieldDelimiter=;
      readerOptions=header=true,headerLength=2,useHeader=true
      generateRowHash=false
      generateRowHashColumn=h
      srcToTgtColMap=x=column_1,y=z
      targetPartition=p,q
      errorThresholdPercent=5
      writeMode=append`,
  },
  'Data Product Processor': {
    'product.yml': `product:
      id: p
      pipeline:
        tasks: [{ id: t, inputs: [{ file: a.csv, options: { type: csv, header: true } }], outputs: [{ model: m }] }]`,
    'model.yml': `models:
      - id: m
        validation: strict
        xtra_columns: raze
        columns:
          - { id: a, type: date, constraints: [{ type: past, options: { threshold: 0, time_unit: days } }] }
          - { id: b, type: string, transform: [{ type: encrypt, options: { key: first } }] }
          - { id: c, type: string, transform: [{ type: encrypt, options: { key: second } }] }`,
  },
};

test.each(Object.entries(INPUTS))('%s: a key that changes nothing is listed', async (_, files) => {
  expect(await droppedKeys(sandbox(files).dir)).toEqual([]);
});

describe.skipIf(!shared('samples'))('samples', () => {
  test.each(['pramen', 'laktory', 'inferencer/settings', 'data-product'])(
    '%s: a key that changes nothing is listed',
    async (folder) => {
      expect(await droppedKeys(join(shared('samples'), folder))).toEqual([]);
    },
  );
});
