/** A deployed lake of format 1, in S3 and DynamoDB, is taken over by the workers of the present release. */
import { cpSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { S3 } from '@aws-sdk/client-s3';
import Database from 'libsql';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { withPlaces } from '../../src/lake/places.js';
import { DynamoStore } from '../../src/ledger/dynamo-store.js';
import { Ledger } from '../../src/ledger/ledger.js';
import { OpenProject } from '../../src/project/project.js';
import { storageAt } from '../../src/storage/storages.js';
import { deploy } from '../support/deployed.js';
import { newLedgerTable, startEmulator, tools } from '../support/emulator.js';
import { lines, ROOT, sandbox } from '../support/sandbox.js';

/** Puts a fixture's files into a bucket and its records into DynamoDB, byte for byte. */
async function upload(box) {
  const s3 = new S3({ forcePathStyle: true });
  await s3.createBucket({ Bucket: 'lake' });
  for (const Key of box.files('lake').filter((path) => !path.startsWith('ledger.sqlite')))
    await s3.putObject({ Bucket: 'lake', Key, Body: await readFile(box.path('lake', Key)) });
  const store = new DynamoStore(await newLedgerTable(), {});
  const local = new Database(box.path('lake/ledger.sqlite'));
  for (const { scope, key, value } of local.prepare('select scope, key, value from records').all())
    await store.write([{ scope, key, value, ifRevision: 0 }]);
  local.close();
  return { ledger: await Ledger.open(store), lake: withPlaces(storageAt('s3://lake'), storageAt) };
}

describe.skipIf(!tools.ministack || !tools.node24)('on the emulator', () => {
  let emulator;
  beforeAll(async () => void (emulator = await startEmulator()));
  afterAll(() => emulator?.stop());

  test('the first run rebuilds and resends nothing that was up to date, and a rename follows', async () => {
    const box = sandbox();
    cpSync(join(ROOT, 'test/fixtures/format-1-batches'), box.dir, { recursive: true });
    const stored = await upload(box);
    const execute = async (name) => {
      const deployed = await deploy(box, stored);
      const workspace = Object.assign(deployed.workspace, stored);
      const { report } = await deployed.execute(name, { date: '2025-03-04' });
      const news = lines(report).filter((line) => !/(unchanged|waiting)$/.test(line));
      return { news, report, project: new OpenProject([deployed.pipeline], { ...workspace }) };
    };
    expect(stored.ledger.format).toBe(1);

    const first = await execute('first');
    // Format 1 had failed on the sum of the 3rd.
    expect(first.news).toEqual(['totals 03-03 built', 'sent 03-03 built']);
    expect((await Ledger.open(stored.ledger.store)).format).toBe(2);

    box.edit('pipeline.yaml', 'events: { ', 'log: { renamedFrom: events, ');
    const { news, report, project } = await execute('second');
    expect([news, report.outdated]).toEqual([[], []]);
    expect(await project.query('select id::int as id from log order by id')).toEqual([{ id: 1 }, { id: 2 }]);
    expect(await project.verify()).toMatchObject({ sound: true, findings: [], notes: [] });
  });
});
