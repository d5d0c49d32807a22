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
import { namesInSource } from '../../../model/declared-column.js';
import { asDamage, checkLimit } from '../../records/limits.js';
import { looseName } from '../../records/names.js';
import { readTrees, type TreeRecord } from '../../records/nested.js';
import { bytesLeaf, Dictionary, Leaf, toPlain, type Struct, type Value } from '../../records/tree.js';
import { readTail } from '../../records/unpack.js';
import { badFile, type Expected, type FileToRead, type Records } from '../format.js';

/** Given `undefined`, it returns a value that has the type and no content. */
type Convert = (value: unknown) => Value;

const MAX_BLOCK = 1 << 28;

function snappy(block: Buffer): Uint8Array {
  const bytes = snappyjs.uncompress(block.subarray(0, -4), MAX_BLOCK);
  if (crc32(bytes) !== block.readUInt32BE(block.length - 4)) throw new Error('a checksum does not match');
  return bytes;
}

async function bunzip(block: Buffer): Promise<Uint8Array> {
  const stream = (await import('unbzip2-stream')).default();
  const pieces: Buffer[] = [];
  let size = 0;
  await new Promise((resolve, reject) => {
    stream.on('error', reject).on('end', resolve);
    stream.on('data', (piece: Buffer) => {
      if ((size += piece.length) > MAX_BLOCK) throw new Error('a block is too large');
      pieces.push(piece);
    });
    stream.end(block);
  });
  return Buffer.concat(pieces);
}

const CODECS = Object.fromEntries(
  Object.entries<(block: Buffer) => Uint8Array | Promise<Uint8Array>>({
    null: (block) => block,
    deflate: (block) => inflateRawSync(block, { maxOutputLength: MAX_BLOCK }),
    snappy,
    bzip2: bunzip,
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

/** A time with nanoseconds, as text. The type that its column is declared with says what becomes of them. */
class FinerLeaf extends Leaf {}

function hasFinerLeaf(value: Value): boolean {
  if (value === null || value instanceof Leaf) return value instanceof FinerLeaf;
  return (value instanceof Dictionary ? value.entries.map(([, item]) => item) : [...value.values()]).some(hasFinerLeaf);
}

/** Fails for a record with nanoseconds in a field of which nothing is declared. */
function checkNanoseconds(record: Struct, { declared }: Expected): void {
  for (const [field, value] of record) {
    const isOfField = (name: string): boolean =>
      [name, ...name.split('.', 1)].map(looseName).includes(looseName(field));
    if (hasFinerLeaf(value) && !declared.flatMap(namesInSource).some(isOfField))
      throw new RangeError('a timestamp has nanoseconds');
  }
}

function scalarConverter(schema: AvroScalar): Convert {
  const { base, logical } = schema;
  if (base === 'null') return () => null;
  const type = formatType(columnTypeOfScalar(schema) ?? { kind: 'string' });
  const countsNanoseconds = logical !== undefined && 'digits' in logical && logical.digits === 9;
  return (value) => {
    if (value === undefined || value === null) return new Leaf(null, type);
    if (countsNanoseconds && (value as bigint) % 1000n !== 0n)
      return new FinerLeaf(logicalText(logical, value), 'string');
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
    const codec = String(header.meta['avro.codec'] ?? 'null');
    if (!Object.hasOwn(CODECS, codec))
      throw badFile(
        name,
        `is compressed with ${codec}, which Headrace cannot read`,
        `Deliver it with one of these codecs: ${Object.keys(CODECS).join(', ')}.`,
      );
    // The decoder would stop without a word at a block that is cut short.
    if (!readTail(path, 16).equals(header.sync)) throw new Error('it ends in the middle of a block');
    const schemaText = String(header.meta['avro.schema']);
    const convert = converter(name, parseAvroSchema(JSON.parse(schemaText)));
    const mayHaveNanoseconds = schemaText.includes('-nanos');
    const asStruct = (value: Value): Struct => (value instanceof Map ? value : new Map([['value', value]]));
    const toRecord = (datum: unknown, line: number): TreeRecord => {
      try {
        const value = asStruct(convert(datum));
        if (mayHaveNanoseconds) checkNanoseconds(value, file.expected);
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
