/** Avro's binary encoding, through `avsc`, with every long as a bigint so that none is rounded. */
import avro from 'avsc';

function exactLong(): avro.Type {
  return avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer: (value: bigint) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigInt64LE(value);
      return bytes;
    },
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint',
    compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
  });
}

interface CodecOptions {
  /** Whether a union's value is an object whose one key names its branch. See {@link branchOf}. */
  readonly wrapUnions?: boolean;
  /** Other schemas whose types this one may name, each after those that it names itself. */
  readonly references?: readonly unknown[];
}

/** Makes the encoder and decoder of a schema's JSON. */
export function avroCodec(schema: unknown, { wrapUnions = false, references = [] }: CodecOptions = {}): avro.Type {
  const long = exactLong();
  const isLong = (part: unknown): boolean => part === 'long' || (part as { type?: unknown } | null)?.type === 'long';
  const typeHook = (part: avro.Schema): avro.Type | undefined => (isLong(part) ? long : undefined);
  const registry = {};
  const compile = (json: unknown): avro.Type =>
    avro.Type.forSchema(json as avro.Schema, { wrapUnions, typeHook, registry });
  references.forEach(compile);
  return compile(schema);
}

/** Takes a wrapped union's value apart into the name of its branch and its content. A null has neither. */
export function branchOf(value: unknown): [name: string, content: unknown] | undefined {
  return Object.entries(value ?? {})[0];
}
