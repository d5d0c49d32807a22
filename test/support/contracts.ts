/** One suite for each seam, which every implementation must pass. */
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Scratch } from '../../src/platform/scratch.js';
import { withLease } from '../../src/ledger/lease.js';

/** `make` returns a function that opens one and the same empty store as often as it is called. */
export function storeContract(make) {
  const put = (key, value, ifRevision = undefined) => ({ scope: 's', key, value, ifRevision });

  test('a write happens only at the revision that it names', async () => {
    const store = (await make())();
    expect(await store.get('s', 'k')).toBeUndefined();
    expect([
      await store.write([put('k', 'a', 0)]),
      await store.write([put('k', 'b', 0)]),
      await store.write([put('k', 'c', 1)]),
    ]).toEqual([true, false, true]);
    expect(await store.get('s', 'k')).toEqual({ key: 'k', revision: 2, value: 'c' });
  });

  test('writes happen together or not at all', async () => {
    const store = (await make())();
    expect(await store.write([put('a', '1'), put('b', '1', 7)])).toBe(false);
    expect(await store.list('s')).toEqual([]);
  });

  test('of many writers at one revision, one wins', async () => {
    const open = await make();
    const won = await Promise.all(Array.from({ length: 8 }, (_, i) => open().write([put('k', String(i), 0)])));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect((await open().get('s', 'k')).value).toBe(String(won.indexOf(true)));
  });

  test('a list is whole and in order, however long, and keeps to its scope and prefix', async () => {
    const store = (await make())();
    const keys = Array.from({ length: 120 }, (_, i) => `a/${String(i).padStart(3, '0')}`);
    const value = (key) =>
      Array.from({ length: 2000 }, (_, i) => ((i * 7919 + Number(key.slice(2))) ** 2).toString(36)).join();
    await store.append([
      ...keys.toReversed().map((key) => put(key, value(key))),
      put('b', 'å😀'),
      { scope: 's2', key: 'a/x', value: '' },
    ]);
    expect((await store.list('s', { prefix: 'a/' })).map((record) => [record.key, record.value])).toEqual(
      keys.map((key) => [key, value(key)]),
    );
    expect((await store.list('s', { last: 2 })).map(({ key }) => key)).toEqual(['a/119', 'b']);
    expect((await store.get('s', 'b')).value).toBe('å😀');
  });

  test('a record may be as large as a day of many thousands of files makes it', async () => {
    const store = (await make())();
    const large = Buffer.from(crypto.getRandomValues(new Uint8Array(60_000))).toString('base64');
    const value = Array.from({ length: 20 }, (_, i) =>
      [...large].map((c, j) => (j % 20 === i ? '#' : c)).join(''),
    ).join();
    for (const [revision, text] of [value, 'small', value].entries()) {
      expect(await store.write([put('k', text, revision), put('l', text)])).toBe(true);
      expect((await store.list('s')).map((record) => record.value === text)).toEqual([true, true]);
    }
  });

  test('a lease is held by one at a time, and one that has run out is taken over', async () => {
    const open = await make();
    await open().write([
      {
        scope: 'p/leases',
        key: 'p.k',
        value: JSON.stringify({ host: 'elsewhere', pid: 1, until: Date.now() - 1 }),
        ifRevision: 0,
      },
    ]);
    const steps = [];
    const hold = async () => {
      steps.push('in');
      await new Promise((resolve) => setTimeout(resolve, 30));
      steps.push('out');
    };
    await Promise.all([1, 2].map(() => withLease(open(), 'p.k', new AbortController().signal, hold)));
    expect(steps).toEqual(['in', 'out', 'in', 'out']);
  });
}

/** `make` returns an empty storage, and one at a place that does not exist. */
export function storageContract(make) {
  const everything = { folder: '', depth: Infinity, matches: (path) => !path.includes('/.') };
  async function setUp() {
    const scratch = new Scratch();
    onTestFinished(() => scratch.remove());
    const { storage, missing } = await make();
    const stage = async (path, text) => {
      const staged = await storage.stage(path, scratch);
      writeFileSync(staged.localPath, text);
      return staged;
    };
    return {
      storage,
      missing,
      stage,
      put: async (path, text) => (await stage(path, text)).publish(),
      read: async (path) => readFileSync(await storage.fetch(path, scratch), 'utf8'),
      paths: async (query = everything) => (await storage.list(query)).map(({ path }) => path),
    };
  }

  test('a file is seen only once it is published, and its change token follows its content', async () => {
    const { storage, stage, put, read, paths } = await setUp();
    const path = 'a b/c+d%3D=e.csv';
    await put(path, 'one');
    const [before] = await storage.list(everything);
    const [staged, abandoned] = [await stage(path, 'two'), await stage('a b/never', '')];
    expect([await read(path), await storage.changeToken(path)]).toEqual(['one', before.changeToken]);
    await staged.publish();
    await abandoned.abandon();
    expect([await read(path), await paths()]).toEqual(['two', [path]]);
    expect(await storage.changeToken(path)).not.toBe(before.changeToken);
    expect(await storage.changeToken('nothing')).toBeUndefined();
  });

  test('a listing keeps to its folder and depth, and a missing storage is no empty one', async () => {
    const { missing, put, paths } = await setUp();
    for (const path of ['in/b', 'in/a', 'in/deep/c', 'inner/d']) await put(path, '');
    expect(await paths({ ...everything, folder: 'in/', depth: 1 })).toEqual(['in/a', 'in/b']);
    expect(await paths({ ...everything, folder: 'none/' })).toEqual([]);
    await expect(missing.list(everything)).rejects.toMatchObject({ code: 'SOURCE_MISSING' });
  });

  test('a file is moved only while it has the change token that was seen', async () => {
    const { storage, put, read, paths } = await setUp();
    await put('a', 'one');
    const [old] = await storage.list(everything);
    await put('a', 'three');
    const [file] = await storage.list(everything);
    expect(Math.abs(file.modified - Date.now())).toBeLessThan(600_000);
    expect([
      await storage.move(old, 'done/a'),
      await storage.move(file, 'done/a'),
      await storage.move(file, 'done/a'),
    ]).toEqual([false, true, false]);
    expect([await paths(), await read('done/a')]).toEqual([['done/a'], 'three']);
  });

  test('of many that create one file, one does, and nothing replaces it', async () => {
    const { storage, read, paths } = await setUp();
    const won = await Promise.all(Array.from({ length: 8 }, (_, i) => storage.create('log/0', String(i))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect([await paths(), await read('log/0')]).toEqual([['log/0'], String(won.indexOf(true))]);
  });

  test("a file's end can be read alone", async () => {
    const { storage, put } = await setUp();
    await put('a', 'abcdef');
    expect([await storage.tail('a', 2), await storage.tail('a', 100)]).toEqual([
      { bytes: Buffer.from('ef'), size: 6 },
      { bytes: Buffer.from('abcdef'), size: 6 },
    ]);
  });

  test('a copy outlives its original, and removing a folder spares its neighbours', async () => {
    const { storage, put, read, paths } = await setUp();
    await put('t=a %2F+/v=1/part', 'rows');
    await storage.copy('t=a %2F+/v=1/part', 't=a %2F+/v=10/part');
    await storage.removeFolder('t=a %2F+/v=1');
    expect([await paths(), await read('t=a %2F+/v=10/part')]).toEqual([['t=a %2F+/v=10/part'], 'rows']);
  });
}
