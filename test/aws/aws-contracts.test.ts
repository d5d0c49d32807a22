/** What AWS does and the emulator does not: throttling, partial failures, empty pages, batch limits. A server of our own plays it. */
import { expect, test } from 'vitest';
import { GlueCatalog } from '../../src/catalog/glue.js';
import { asHeadraceError } from '../../src/common/errors.js';
import { addDays } from '../../src/calendar/day.js';
import { queryAthena } from '../../src/engines/athena/query.js';
import { storageAt } from '../../src/storage/storages.js';
import { DynamoStore } from '../../src/ledger/dynamo-store.js';
import { playAws } from '../support/emulator.js';
import { range } from '../support/sandbox.js';

/** Each operation answers with the next of its replies, or always with its one function. Returns the calls as they come. */
function aws(operations) {
  return playAws((operation, input) => {
    const answer = operations[operation] ?? (() => ({}));
    return Array.isArray(answer) ? answer.shift() : answer(input);
  });
}

const write = (key) => ({ scope: 's', key, value: 'v' });
const item = (key) => ({ key: { S: key }, revision: { N: '1' }, value: { S: 'v' } });
const cancelled = (Code) => ({
  __type: 'TransactionCanceledException',
  CancellationReasons: [{ Code: 'None' }, { Code }],
});

test('DynamoDB: a list goes on past an empty page', async () => {
  const calls = await aws({
    Query: [
      { Items: [item('a')], LastEvaluatedKey: item('a') },
      { Items: [], LastEvaluatedKey: item('b') },
      { Items: [item('c')] },
    ],
  });
  expect((await new DynamoStore('t', {}).list('s')).map(({ key }) => key)).toEqual(['a', 'c']);
  expect(calls.map(({ ConsistentRead }) => ConsistentRead)).toEqual([true, true, true]);
});

test('DynamoDB: batches keep to 25, and what was not processed is sent again', async () => {
  const stored = [];
  await aws({
    BatchWriteItem: ({ RequestItems: { t } }) => {
      if (t.length > 25) return { __type: 'ValidationException' };
      stored.push(...t.slice(0, 10).map(({ PutRequest }) => PutRequest.Item.key.S));
      return { UnprocessedItems: t.length > 10 ? { t: t.slice(10) } : {} };
    },
  });
  await new DynamoStore('t', {}).append(range(1, 60).map((n) => write(String(n))));
  expect(stored).toEqual(range(1, 60).map(String));
});

test('DynamoDB: a commit outlasts throttling, a conflict and a lost answer, and only a failed condition loses it', async () => {
  const calls = await aws({
    TransactWriteItems: [
      cancelled('TransactionConflict'),
      { __type: 'ThrottlingException' },
      'lost',
      {},
      cancelled('ConditionalCheckFailed'),
    ],
  });
  const store = new DynamoStore('t', {});
  expect([await store.write([write('k')]), await store.write([write('k')])]).toEqual([true, false]);
  expect(calls[3].ClientRequestToken).toBe(calls[2].ClientRequestToken);
});

test('a refusal is not retried, but throttling is', () => {
  const retryable = (name, httpStatusCode) =>
    asHeadraceError(Object.assign(new Error(), { name, $metadata: { httpStatusCode } })).retryable;
  expect([retryable('AccessDenied', 403), retryable('SlowDown', 503), retryable('ThrottlingException', 400)]).toEqual([
    false,
    true,
    true,
  ]);
});

function publication(days, table = {}) {
  const columns = [
    { name: 'At', type: 'timestamptz' },
    { name: 'tags', type: 'array<struct<a:decimal(5,2)>>' },
  ];
  const current = new Map(days.map((day) => [day, { folder: `shop/t/info_date=${day}/v=1`, rows: 1, columns }]));
  return {
    table: {
      id: 'shop.t',
      pipeline: 'shop',
      name: 't',
      dated: true,
      storage: {},
      dateColumn: { name: 'info_date' },
      ...table,
    },
    columns,
    current,
    changes: current,
  };
}
const glue = () => new GlueCatalog('a-dev', storageAt('s3://lake'), {});
const KNOWN = () => ({ Table: { PartitionKeys: [{ Name: 'info_date', Type: 'date' }] } });

test('Glue: partitions go in batches of 100, each at its version, and those that exist are updated', async () => {
  const calls = await aws({
    GetTable: KNOWN,
    BatchCreatePartition: ({ PartitionInputList }) => ({
      Errors: [{ PartitionValues: PartitionInputList[0].Values, ErrorDetail: { ErrorCode: 'AlreadyExistsException' } }],
    }),
  });
  await glue().publish(publication(range(0, 149).map((n) => addDays('2025-01-01', n))));
  expect(
    calls.map(({ operation, PartitionInputList, Entries }) =>
      `${operation} ${(PartitionInputList ?? Entries)?.length ?? ''}`.trim(),
    ),
  ).toEqual([
    ...[
      'GetTable',
      'UpdateTable',
      'BatchCreatePartition 100',
      'BatchUpdatePartition 1',
      'BatchCreatePartition 50',
      'BatchUpdatePartition 1',
    ],
  ]);
  expect(calls[1]).toMatchObject({ DatabaseName: 'a_dev_shop', SkipArchive: true });
  expect(calls[3].Entries[0].PartitionInput.StorageDescriptor).toMatchObject({
    Location: 's3://lake/shop/t/info_date=2025-01-01/v=1/',
    Columns: [
      { Name: 'at', Type: 'timestamp' },
      { Name: 'tags', Type: 'array<struct<a:decimal(5,2)>>' },
    ],
  });
});

test('Glue: a failure inside a successful answer is a failure', async () => {
  await aws({
    GetTable: KNOWN,
    BatchCreatePartition: () => ({ Errors: [{ ErrorDetail: { ErrorCode: 'InternalServiceException' } }] }),
  });
  await expect(glue().publish(publication(['2025-01-01']))).rejects.toMatchObject({
    code: 'AWS_FAILED',
    retryable: true,
  });
});

test('Glue: a whole table points at its one version, and a table whose date column changed is made anew', async () => {
  const calls = await aws({ GetTable: KNOWN });
  await glue().publish(publication(['whole'], { dated: false, dateColumn: undefined }));
  await glue().publish({
    ...publication(['2025-01-01'], { dateColumn: { name: 'day', format: 'yyyyMMdd' } }),
    changes: new Map(),
  });
  expect(calls.map(({ operation }) => operation).join()).toBe(
    'GetTable,DeleteTable,CreateTable,GetTable,DeleteTable,CreateTable,BatchCreatePartition',
  );
  expect([calls[2].TableInput.StorageDescriptor.Location, calls[6].PartitionInputList[0].Values]).toEqual([
    expect.stringMatching(/\/v=1\/$/),
    ['20250101'],
  ]);
});

test('Athena: a query is waited for through its states, and read page by page', async () => {
  const state = (State) => ({ QueryExecution: { Status: { State } } });
  const page = (rows, NextToken) => ({
    NextToken,
    ResultSet: {
      ResultSetMetadata: {
        ColumnInfo: [
          { Name: 'n', Type: 'bigint' },
          { Name: 's', Type: 'varchar' },
        ],
      },
      Rows: rows.map((cells) => ({ Data: cells.map((VarCharValue) => ({ VarCharValue })) })),
    },
  });
  const calls = await aws({
    StartQueryExecution: () => ({ QueryExecutionId: 'q' }),
    GetQueryExecution: ['RUNNING', 'QUEUED', 'SUCCEEDED'].map(state),
    GetQueryResults: [
      page(
        [
          ['n', 's'],
          ['9007199254740993', ''],
        ],
        'more',
      ),
      page([[undefined, 's']]),
    ],
  });
  const rows = [];
  const target = { workgroup: 'w', database: 'd', databases: new Map([['shop', 'a_dev_shop']]) };
  await queryAthena(target, "select * from shop.t where s <> 'from shop.t';", (batch) => rows.push(...batch));
  expect(rows).toEqual([
    { n: 9007199254740993n, s: '' },
    { n: null, s: 's' },
  ]);
  expect(calls[0].QueryString).toBe("select * from a_dev_shop.t where s <> 'from shop.t'");
});
