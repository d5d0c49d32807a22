import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import avsc from 'avsc';
import { create } from 'tar';
import { expect, test } from 'vitest';
import { load, valuesOf, zip } from '../../support/files.js';
import { sandbox } from '../../support/sandbox.js';

function tar(files) {
  return create(
    { cwd: sandbox(files).path(), sync: true },
    Object.keys(files).map((name) => `./${name}`),
  ).read();
}

function bzip2(input) {
  const code = 'import bz2, sys; sys.stdout.buffer.write(bz2.compress(sys.stdin.buffer.read(), 1))';
  return execFileSync(process.env.HEADRACE_PYTHON ?? 'python3', ['-c', code], { input });
}

const FILES = { 'a.csv': 'v\n1', 'more/b.csv': 'v\n2', 'more/._b.csv': '\0\0' };
const LONG = `k,v\n${Array.from({ length: 30_000 }, (_, i) => `${i},${i * 7}`).join('\n')}`;

test.each([
  ['t.tar', () => tar(FILES)],
  ['t.tar.gz', () => gzipSync(tar(FILES))],
  ['t.tgz', () => gzipSync(tar(FILES))],
  ['t.tar.bz2', () => bzip2(tar(FILES))],
  ['t.csv.bz2', () => Buffer.concat([bzip2('v\n1\n'), bzip2('2\n')])],
])('%s is read whole', async (name, content) => {
  expect(await valuesOf(content(), '', name)).toEqual([1n, 2n]);
});

test.each([
  ['t.csv.bz2', () => bzip2(LONG)],
  ['t.tar', () => tar({ 'a.csv': LONG })],
])('a long %s has all of its rows, and is refused if it is cut short', async (name, make) => {
  const content = make();
  expect((await load(content, '', name).run()).tasks[0].rows).toBe(30_000);
  expect((await load(content.subarray(0, -2048), '', name).failure()).message).toMatch(/is a damaged (bzip2|tar) file/);
});

test.each([
  ['t.zip', zip],
  ['t.tar', tar],
])('read.entries chooses among the files of %s', async (name, pack) => {
  const content = pack({ ...FILES, README: 'About these files\n' });
  expect((await load(content, '', name).failure()).hint).toContain('read.entries');
  expect(await valuesOf(content, "read: { entries: '*.csv' }", name)).toEqual([1n, 2n]);
  expect(await valuesOf(content, "read: { entries: 'more/*' }", name)).toEqual([2n]);
  expect((await load(content, "read: { entries: '*.json' }", name).failure()).message).toContain(
    'nothing that matches *.json',
  );
});

test('read.entries is a mistake for plain files', async () => {
  const box = load('', "read: { entries: '*.csv' }");
  box.edit('pipeline.yaml', "'t.*'", 't.csv');
  expect(await box.problems()).toEqual([expect.stringContaining('not zip or tar archives')]);
});

async function avro(type, value, codec = 'null') {
  const codecs = { [codec]: (block, done) => done(null, codec === 'bzip2' ? bzip2(block) : block) };
  const encoder = new avsc.streams.BlockEncoder(
    { type: 'record', name: 'R', fields: [{ name: 'v', type }] },
    { codec, codecs },
  );
  return Buffer.concat(await encoder.end({ v: value }).toArray());
}

test("Avro's blocks may be in bzip2", async () => {
  expect(await valuesOf(await avro('int', 1, 'bzip2'), '', 't.avro')).toEqual([1]);
});

test('an Avro codec that cannot be read is not called damage', async () => {
  expect((await load(await avro('int', 1, 'xz'), '', 't.avro').failure()).message).toContain('is compressed with xz');
});

test("Avro's nanoseconds are kept or rounded as the column says", async () => {
  const content = await avro({ type: 'long', logicalType: 'timestamp-nanos' }, 1_000_000_789);
  expect((await load(content, '', 't.avro').failure()).hint).toContain('round: true');
  expect(await valuesOf(content, 'columns: { v: string }', 't.avro')).toEqual(['1970-01-01T00:00:01.000000789Z']);
  expect(await valuesOf(content, 'columns: { v: { type: timestamptz, round: true } }', 't.avro')).toEqual([
    '1970-01-01T00:00:01.000001Z',
  ]);
});
