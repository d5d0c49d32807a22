import { randomUUID } from 'node:crypto';
import { S3 } from '@aws-sdk/client-s3';
import { SecretsManager } from '@aws-sdk/client-secrets-manager';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { storageAt } from '../../src/storage/storages.js';
import { DynamoStore } from '../../src/ledger/dynamo-store.js';
import { secretsManager } from '../../src/secrets/secrets-manager.js';
import { Secrets } from '../../src/secrets/secrets.js';
import { storageContract, storeContract } from '../support/contracts.js';
import { newLedgerTable, startEmulator, tools } from '../support/emulator.js';
import { ORDERS, range, shop } from '../support/sandbox.js';

describe.skipIf(!tools.ministack || !tools.node24)('on the emulator', () => {
  let emulator;
  let s3;
  beforeAll(async () => {
    emulator = await startEmulator();
    s3 = new S3({ forcePathStyle: true });
    await s3.createBucket({ Bucket: 'data' });
  });
  afterAll(() => emulator?.stop());

  describe('DynamoDB', () =>
    storeContract(async () => {
      const table = await newLedgerTable();
      return () => new DynamoStore(table, {});
    }));

  describe('S3', () =>
    storageContract(() => ({ storage: storageAt(`s3://data/${randomUUID()}`), missing: storageAt('s3://absent/x') })));

  test('a listing of more than one page is whole, and so is its removal', async () => {
    for (const n of range(1, 1010)) await s3.putObject({ Bucket: 'data', Key: `many/f/${n}`, Body: 'x' });
    const storage = storageAt('s3://data/many');
    const all = () => storage.list({ folder: 'f/', depth: 1, matches: () => true });
    expect(await all()).toHaveLength(1010);
    await storage.removeFolder('f');
    expect(await all()).toEqual([]);
  });

  test('a local run reads from S3, and writes to it in parts', async () => {
    await s3.putObject({ Bucket: 'data', Key: 'in/orders_20250301.csv', Body: 'id,total\n1,2' });
    const box =
      shop(`${ORDERS}\n  big: { sql: "select repeat('x', 1000) as x from orders, range(20000)" }\nend: 2025-03-01
sinks:\n  export: { type: csv, table: big, path: 's3://data/out', select: [x] }`);
    await box.edit('pipeline.yaml', 'path: landing', "path: 's3://data/in'").build();
    expect((await s3.headObject({ Bucket: 'data', Key: 'out/big_2025-03-01.csv' })).ContentLength).toBe(
      4 + 20_000 * 1003,
    );
    expect(await box.outcomes()).toEqual([]);
  });

  test('secrets come from Secrets Manager', async () => {
    await new SecretsManager().createSecret({ Name: 'erp', SecretString: '{"password":"hunter2"}' });
    const secrets = new Secrets(secretsManager({}));
    expect(await secrets.reveal({ secret: 'erp', field: 'password' })).toBe('hunter2');
    await expect(secrets.reveal({ secret: 'none' })).rejects.toMatchObject({ code: 'MISSING_SECRET' });
  });
});
