import { describe, expect, test } from 'vitest';
import { contentOf, loadEnvironment } from '../../infra/environment.js';
import { needsPython } from '../../infra/python.js';
import { deltalake, exported } from '../support/delta.js';
import { hasPython } from '../support/python.js';
import { AWKWARD, shop } from '../support/sandbox.js';

const python = deltalake();
const FIRST = `landing/sales/_delta_log/${'0'.repeat(20)}.json`;

function sales(keys) {
  const box = shop(`\n  sales: { source: landing, files: sales, read: { format: delta }, ${keys} }`);
  box.table = box.path('landing/sales');
  box.append = (rows, partitions = [], mode = 'append') =>
    python`write_deltalake(${box.table}, pa.Table.from_pylist([{**row, "day": dt.date(2025, 3, row["day"])} for row in ${rows}]),
      partition_by=${partitions} or None, mode=${mode}, schema_mode="merge")`;
  return box;
}

async function expectSameRows(box) {
  await python`export(${box.table}, ${box.path('read.parquet')}, engine="fusion")`;
  const expected = await exported(box.path('read.parquet'));
  expect(await box.query(`select "${Object.keys(expected[0]).join('", "')}" from sales order by all`)).toEqual(
    expected,
  );
}

describe.skipIf(!hasPython('deltalake', 'pyarrow'))('a table that deltalake wrote', () => {
  test.each([[['day', 'shop']], [[]]])('partitioned by %j, is followed date by date', async (partitions) => {
    const box = sales('dateColumn: day');
    const follow = async (...expected) => {
      expect((await box.outcomes()).filter((line) => line.endsWith('built'))).toEqual(
        expected.map((day) => `sales 03-0${day} built`),
      );
      await expectSameRows(box);
    };
    const row = (id, day, shop = 'a/b 100%=é') => ({ id, day, shop });
    await box.append([row(1, 1), row(2, 2), row(3, 2, 'c')], partitions);
    await follow(1, 2);
    await box.append([{ ...row(4, 2), note: 'new' }], partitions);
    await follow(2);
    await python`DeltaTable(${box.table}).update({"id": "5"}, predicate="id = 1")`;
    await follow(1);
    await python`DeltaTable(${box.table}).optimize.compact(), DeltaTable(${box.table}).create_checkpoint()`;
    box.remove(FIRST);
    await follow();
    await python`DeltaTable(${box.table}).delete("id in (3, 5)")`;
    await follow(1, 2);
    expect(await box.outcomes()).toEqual([]);
  });

  test('keeps awkward values and their types', async () => {
    const box = sales('dated: false').write({ 'a.sql': AWKWARD });
    await box
      .edit('pipeline.yaml', 'tables:', 'timezone: Europe/Oslo\ntables:\n  a: { dated: false, sql: a.sql }')
      .build({ jobs: ['a'] });
    await python`write_deltalake(${box.table}, parquet.ParquetFile(${box.path(
      '.headrace/shop/a',
      box.files('.headrace/shop/a').find((name) => name.endsWith('/part-0.parquet')),
    )}).read(), partition_by=["instant", "wall", "nothing", "flag"])`;
    await box.build();
    expect(await box.query('from sales')).toEqual(await box.query('from a'));
    expect(await box.types('sales')).toEqual(await box.types('a'));
  });

  test('loses no rows to a file that cannot be read, or to a log that has gone', async () => {
    const box = sales('dateColumn: day');
    await box.append([{ id: 1, day: 1 }]);
    const [old] = (await box.build()).files('landing/sales').filter((name) => name.endsWith('parquet'));
    await box.append([{ id: 2, day: 1 }], [], 'overwrite');
    const written = box.files('landing/sales').find((name) => name.endsWith('parquet') && name !== old);
    expect(await box.write({ [`landing/sales/${written}`]: 'damaged' }).failure()).toMatchObject({ code: 'BAD_FILE' });
    box.remove('landing/sales/_delta_log');
    expect(await box.failure()).toMatchObject({ code: 'SOURCE_MISSING' });
    expect(await box.values('select id from sales')).toEqual([1n]);
  });

  const needing = (feature) => `"minReaderVersion":3,"readerFeatures":["${feature}"]`;
  test.each([
    ['the feature catalogManaged', '"minReaderVersion":1', needing('catalogManaged')],
    ['reader version 4', '"minReaderVersion":1', '"minReaderVersion":4'],
    [
      'deletion vectors outside its folder',
      '"add":{',
      '"add":{"deletionVector":{"storageType":"p","pathOrInlineDv":"/x"},',
    ],
    ['the type variant', 'long', 'variant'],
    ['files outside its folder', '"path":"', '"path":"../'],
  ])('is refused if it uses %s', async (name, from, to) => {
    const box = sales('dated: false');
    await box.append([{ id: 1, day: 1 }]);
    box.write({ [FIRST]: box.read(FIRST).replace(',"deletionVector":null', '') }).edit(FIRST, from, to);
    expect((await box.failure()).message).toContain(`uses ${name}`);
  });
});

test('keys that make no sense for a Delta source are refused', async () => {
  expect(await sales('onRemoved: keep, marker: _SUCCESS').problems()).toEqual([
    expect.stringContaining('Set dateColumn, or dated: false'),
    expect.stringContaining('marker: This has no meaning'),
    expect.stringContaining('would double rows'),
  ]);
});

test.each([true, false])('with needsPython: %s, that is whether the job is deployed with Python', async (wanted) => {
  const box = sales(`dated: false, needsPython: ${wanted}`);
  const { pipeline } = contentOf((await loadEnvironment('dev', { pipeline: box.dir })).pipelines[0]);
  expect(pipeline.jobs.map(needsPython)).toEqual([wanted]);
});
