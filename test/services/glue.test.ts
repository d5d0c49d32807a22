import { Glue } from '@aws-sdk/client-glue';
import { expect, onTestFinished, test } from 'vitest';
import { GlueCatalog } from '../../src/catalog/glue.js';
import { publish } from '../../src/run/deliver/publish.js';
import { startEmulator, tools } from '../support/emulator.js';
import { orders, shop } from '../support/sandbox.js';

const TABLE = `
  orders:
    source: landing
    files: orders_{yyyyMMdd}.csv
    owner: ann@example.com
    metadata: { tier: gold, table_type: ICEBERG }
    columns: { id: { type: bigint, description: "Its\\nnumber" }, total: double }
    storage: { format: parquet }`;

test.skipIf(!tools.ministack || !tools.node24)(
  "Glue follows a table's description and format, with no new rows",
  async () => {
    const emulator = await startEmulator();
    onTestFinished(() => emulator.stop());
    const box = await shop(TABLE, orders(3, 1)).build();
    const published = async () => {
      await box.use(({ workspace, pipelines }) =>
        publish({ ...workspace, catalog: new GlueCatalog('lake', workspace.lake, {}) }, pipelines[0].jobs[0]),
      );
      const { Table } = await new Glue().getTable({ DatabaseName: 'lake_shop', Name: 'orders' });
      const { Partitions } = await new Glue().getPartitions({ DatabaseName: 'lake_shop', TableName: 'orders' });
      return { ...Table, comment: Table.StorageDescriptor.Columns[0].Comment, partitions: Partitions.length };
    };

    const first = await published();
    expect(first).toMatchObject({ Owner: 'ann@example.com', comment: 'Its number', partitions: 1 });
    expect(first.Parameters).toEqual({ tier: 'gold', classification: 'parquet', EXTERNAL: 'TRUE' });
    for (const [from, to, expected] of [
      ['owner: ann', 'owner: bob', { Owner: 'bob@example.com' }],
      ['gold', 'tin', { Parameters: { tier: 'tin' } }],
      ['Its', 'The', { comment: 'The number' }],
      ['parquet', 'parquet, partitionBy: [id]', { Parameters: { 'headrace.partitionBy': 'id' }, partitions: 1 }],
      ['parquet', 'delta', { Parameters: { table_type: 'DELTA' }, partitions: 0 }],
      ['delta', 'parquet', { Parameters: { classification: 'parquet' }, partitions: 1 }],
    ]) {
      box.edit('pipeline.yaml', from, to);
      expect(await published()).toMatchObject(expected);
    }
  },
);
