/** Avro container files. `avsc` decodes them, and the file's own schema says what the values mean. */
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { crc32, inflateRawSync } from 'node:zlib';
import avsc from 'avsc';
import { decompress } from 'fzstd';
import snappyjs from 'snappyjs';
import { avroCodec, branchOf } from '../../../avro/codec.js';
import { logicalText } from '../../../avro/logical.js';
import {
  columnTypeOfScalar,
  parseAvroSchema,
  type AvroScalar,
  type AvroSchema,
  type AvroUnion,
} from '../../../avro/schema.js';
import { formatType } from '../../../model/column-type.js';
import { asDamage, checkLimit } from '../../records/limits.js';
import { readTrees, type TreeRecord } from '../../records/nested.js';
import { bytesLeaf, Dictionary, Leaf, toPlain, type Struct, type Value } from '../../records/tree.js';
import { readTail } from '../../records/unpack.js';
import type { FileToRead, Records } from '../format.js';

/** Given `undefined`, it returns a value that has the type and no content. */
type Convert = (value: unknown) => Value;

const LARGEST_BLOCK = 1 << 28;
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

function scalarConverter(schema: AvroScalar): Convert {
  const { base, logical } = schema;
  if (base === 'null') return () => null;
  const type = formatType(columnTypeOfScalar(schema) ?? { kind: 'string' });
  const countsNanoseconds = logical !== undefined && 'digits' in logical && logical.digits === 9;
  return (value) => {
    if (value === undefined || value === null) return new Leaf(null, type);
    if (countsNanoseconds && (value as bigint) % 1000n !== 0n) throw new RangeError('a timestamp has nanoseconds');
    if (logical) return new Leaf(logicalText(logical, value), type);
    if (Buffer.isBuffer(value)) return bytesLeaf(value);
    return new Leaf(Object.is(value, -0) ? '-0' : (value as number).toString(), type);
  };
}

function unionConverter({ branches }: AvroUnion, inner: (schema: AvroSchema) => Convert): Convert {
  const byName = new Map(branches.map((branch) => [branch.name, inner(branch)]));
  const [only] = byName.size === 1 ? byName.values() : [];
  return (value) => {
    if (value === undefined) return only?.(value) ?? null;
    const [name = '', content] = branchOf(value) ?? [];
    return byName.get(name)?.(content) ?? null;
  };
}

/** `records` holds the converters that have been made so far, because a record may contain itself. */
function converter(file: string, schema: AvroSchema, records = new Map<AvroSchema, Convert>()): Convert {
  const inner = (other: AvroSchema): Convert => records.get(other) ?? converter(file, other, records);
  if (schema.kind === 'scalar') return scalarConverter(schema);
  if (schema.kind === 'union') return unionConverter(schema, inner);
  if (schema.kind !== 'record') {
    const element = inner(schema.element);
    if (schema.kind === 'array') return (value = [undefined]) => (value as unknown[]).map(element);
    return (value = { '': undefined }) =>
      new Dictionary(Object.entries(value as object).map(([key, item]) => [key, element(item)]));
  }
  let depth = 0;
  const convert: Convert = (value) => {
    if (value === undefined && depth > 0) return null;
    checkLimit(file, 'nesting', ++depth);
    try {
      const record = value as Readonly<Record<string, unknown>> | undefined;
      return new Map(fields.map(([name, field]) => [name, field(record?.[name])]));
    } finally {
      depth--;
    }
  };
  records.set(schema, convert);
  const fields = schema.fields.map(({ name, type }) => [name, inner(type)] as const);
  return convert;
}

/** Reads a container file. A datum that is not a record becomes the column `value`. */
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
    const convert = converter(name, parseAvroSchema(JSON.parse(String(header.meta['avro.schema']))));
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
    const parseHook = (schema: avsc.Schema): avsc.Type => avroCodec(schema, { wrapUnions: true });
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
