/** Avro container files. `avsc` decodes them, and the file's own schema says what the values mean. */
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { crc32, inflateRawSync } from 'node:zlib';
import avsc from 'avsc';
import { decompress } from 'fzstd';
import snappyjs from 'snappyjs';
import { avroLogicalType } from '../../../definition/read/schema-file.js';
import { asDamage, checkLimit } from '../../records/limits.js';
import { readTrees, type TreeRecord } from '../../records/nested.js';
import { bytesLeaf, Dictionary, Leaf, scaled, toPlain, type Struct, type Value } from '../../records/tree.js';
import { readTail } from '../../records/unpack.js';
import type { FileToRead, Records } from '../format.js';

type Json = Readonly<Record<string, unknown>>;

/** Given `undefined`, it returns a value that has the type and no content. */
type Convert = (value: unknown) => Value;

const LARGEST_BLOCK = 1 << 28;
const TYPES: Readonly<Record<string, string>> = { long: 'bigint', enum: 'string', bytes: 'binary', fixed: 'binary' };

const exactLong = avsc.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer: (n: bigint) => Buffer.from(BigInt64Array.of(n).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (n: unknown) => typeof n === 'bigint',
  compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
});

function snappy(block: Buffer): Uint8Array {
  const bytes = snappyjs.uncompress(block.subarray(0, -4), LARGEST_BLOCK);
  if (crc32(bytes) !== block.readUInt32BE(block.length - 4)) throw new Error('a checksum does not match');
  return bytes;
}

const CODECS = Object.fromEntries(
  Object.entries<(block: Buffer) => Uint8Array>({
    null: (block) => block,
    deflate: (block) => inflateRawSync(block, { maxOutputLength: LARGEST_BLOCK }),
    snappy,
    zstandard: (block) => decompress(block),
  }).map(([name, unpack]) => [
    name,
    (block: Buffer, done: (error: unknown, bytes?: Buffer) => void): void => {
      Promise.resolve(block)
        .then(unpack)
        .then((bytes) => done(null, Buffer.from(bytes)), done);
    },
  ]),
);

function logicalText({ logicalType, scale = 0 }: Json, value: unknown): string {
  const kind = String(logicalType);
  if (kind === 'date') return new Date(Number(value) * 86_400_000).toISOString().slice(0, -14);
  if (Buffer.isBuffer(value)) {
    const n = BigInt.asIntN(value.length * 8, BigInt(`0x0${value.toString('hex')}`));
    return scaled(n < 0n, String(n < 0n ? -n : n), Number(scale));
  }
  const places = kind.endsWith('millis') ? 3 : kind.endsWith('micros') ? 6 : 9;
  const [n, unit] = [BigInt(value as number), 10n ** BigInt(places)];
  const fraction = ((n % unit) + unit) % unit;
  if (places === 9 && fraction % 1000n !== 0n) throw new RangeError('a timestamp has nanoseconds');
  const moment = `${new Date(Number((n - fraction) / unit) * 1000).toISOString().slice(0, -4)}${String(fraction).padStart(places, '0')}`;
  return kind.startsWith('time-') ? moment.slice(11) : kind.startsWith('local-') ? moment : `${moment}Z`;
}

function converter(file: string, schema: unknown, named: Map<string, Convert>): Convert {
  const inner = (other: unknown): Convert => converter(file, other, named);
  if (Array.isArray(schema)) {
    const branches = schema
      .filter((branch) => branch !== 'null')
      .map((branch: unknown) => [branch, inner(branch)] as const);
    const nameOf = (branch: unknown): string =>
      (typeof branch === 'string' ? branch : String((branch as Json).name ?? (branch as Json).type)).replace(
        /.*\./,
        '',
      );
    const byName = new Map(branches.map(([branch, convert]) => [nameOf(branch), convert]));
    return (value) => {
      if (value === undefined && branches.length === 1) return branches[0]?.[1](value) ?? null;
      const [name = '', content] = Object.entries(value ?? {})[0] ?? [];
      return byName.get(name.replace(/.*\./, ''))?.(content) ?? null;
    };
  }
  const node = (typeof schema === 'string' ? { type: schema } : schema) as Json;
  if (typeof node.type !== 'string') return inner(node.type);
  const known = named.get(node.type.replace(/.*\./, ''));
  if (known) return known;
  const define = (convert: Convert): Convert => {
    if (typeof node.name === 'string') named.set(node.name.replace(/.*\./, ''), convert);
    return convert;
  };
  if (node.type === 'record') {
    let depth = 0;
    const convert = define((value) => {
      // A record may contain itself.
      if (value === undefined && depth > 0) return null;
      checkLimit(file, 'nesting', ++depth);
      try {
        return new Map(fields.map(([name, field]) => [name, field((value as Json | undefined)?.[name])]));
      } finally {
        depth--;
      }
    });
    const fields = (node.fields as Json[]).map((field) => [String(field.name), inner(field.type)] as const);
    return convert;
  }
  if (node.type === 'array' || node.type === 'map') {
    const element = inner(node.items ?? node.values);
    if (node.type === 'array') return (value = [undefined]) => (value as unknown[]).map(element);
    return (value = { '': undefined }) =>
      new Dictionary(Object.entries(value as Json).map(([k, v]) => [k, element(v)]));
  }
  const logical = avroLogicalType(node);
  const type = logical ?? TYPES[node.type] ?? node.type;
  return define((value) => {
    if (value === undefined || value === null) return type === 'null' ? null : new Leaf(null, type);
    if (logical) return new Leaf(logicalText(node, value), type);
    if (Buffer.isBuffer(value)) return bytesLeaf(value);
    return new Leaf(Object.is(value, -0) ? '-0' : (value as number).toString(), type);
  });
}

export async function readAvro(file: FileToRead): Promise<Records> {
  const { name, path } = file;
  try {
    const header = avsc.extractFileHeader(path, { decode: false }) as {
      meta: Record<string, Buffer>;
      sync: Buffer;
    } | null;
    if (!header) throw new Error('it has no Avro header');
    // The decoder would stop without a word at a block that is cut short.
    if (!readTail(path, 16).equals(header.sync)) throw new Error('it ends in the middle of a block');
    const convert = converter(name, JSON.parse(String(header.meta['avro.schema'])), new Map());
    const asStruct = (value: Value): Struct => (value instanceof Map ? value : new Map([['value', value]]));
    const toRecord = (datum: unknown, line: number): TreeRecord => {
      try {
        const value = asStruct(convert(datum));
        return { line, text: JSON.stringify(toPlain(value)), value };
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        const text = JSON.stringify(datum, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
        return { line, text, value: error.message };
      }
    };
    const parseHook = (schema: avsc.Schema): avsc.Type =>
      avsc.Type.forSchema(schema, {
        wrapUnions: true,
        typeHook: (part: unknown) => (part === 'long' || (part as Json).type === 'long' ? exactLong : undefined),
      });
    async function* read(): AsyncGenerator<TreeRecord[]> {
      const decoder = new avsc.streams.BlockDecoder({ codecs: CODECS, parseHook });
      let batch: TreeRecord[] = [];
      let line = 0;
      // An error in either stream reaches the loop through the decoder.
      for await (const datum of pipeline(createReadStream(path), decoder, () => undefined)) {
        if (batch.push(toRecord(datum, ++line)) < 1024) continue;
        yield batch;
        batch = [];
      }
      yield batch;
    }
    return await readTrees(file, { read, blank: asStruct(convert(undefined)) });
  } catch (error) {
    throw asDamage(name, 'Avro', error);
  }
}
