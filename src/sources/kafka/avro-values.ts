/** Avro values as the values of columns. */
import { HeadraceError } from '../../common/errors.js';
import { avroType, decimalFromBytes } from '../../connections/avro.js';
import { formatType, type Column, type ColumnType } from '../../model/column-type.js';

interface Schema {
  readonly type: AnySchema;
  readonly name?: string;
  readonly logicalType?: string;
  readonly precision?: number;
  readonly scale?: number;
  readonly items?: AnySchema;
  readonly values?: AnySchema;
  readonly fields?: readonly { readonly name: string; readonly type: AnySchema }[];
}
type AnySchema = string | Schema | AnySchema[];

interface Reading {
  readonly type: ColumnType;
  readonly read: (value: unknown) => unknown;
}

const KINDS = {
  null: 'string',
  string: 'string',
  enum: 'string',
  boolean: 'boolean',
  int: 'int',
  long: 'bigint',
  double: 'double',
  bytes: 'binary',
  fixed: 'binary',
} as const;

function unsupported(what: string): never {
  throw new HeadraceError('SCHEMA_CONFLICT', {
    message: `The Avro schema has ${what}, which no column type holds.`,
    hint: 'Read the topic with valueFormat: binary.',
  });
}

function moment(micros: bigint): string {
  const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
  return `${new Date(Number((micros - fraction) / 1000n)).toISOString().slice(0, -5)}.${String(fraction).padStart(6, '0')}`;
}

function logical({ logicalType = '', precision = 0, scale = 0 }: Schema): Reading | undefined {
  if (logicalType === 'decimal')
    return {
      type: precision > 38 ? { kind: 'string' } : { kind: 'decimal', precision, scale },
      read: (value) => decimalFromBytes(value as Buffer, scale),
    };
  if (logicalType === 'date')
    return {
      type: { kind: 'date' },
      read: (days) => new Date((days as number) * 86_400_000).toISOString().slice(0, -14),
    };
  const [, local, unit] = /^(local-)?timestamp-(millis|micros)$/.exec(logicalType) ?? [];
  if (unit === undefined) return undefined;
  return {
    type: { kind: local ? 'timestamp' : 'timestamptz' },
    read: (value) => moment((value as bigint) * (unit === 'millis' ? 1000n : 1n)) + (local ? '' : 'Z'),
  };
}

/** `named` holds the types that have been defined so far, without their namespaces. */
function reading(schema: AnySchema, named: Map<string, Reading>): Reading {
  const short = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
  if (Array.isArray(schema)) {
    const [only = 'null', second] = schema.filter((branch) => branch !== 'null');
    if (second !== undefined) unsupported('a union of several types');
    const { type, read } = reading(only, named);
    return { type, read: (value) => (value === null ? null : read(Object.values(value as object)[0])) };
  }
  // Nine digits tell every float apart, and mark the number as one to whatever stores it.
  if (schema === 'float')
    return { type: { kind: 'float' }, read: (value) => Number((value as number).toPrecision(9)) || value };
  if (typeof schema === 'string') {
    if (Object.hasOwn(KINDS, schema))
      return { type: { kind: KINDS[schema as keyof typeof KINDS] }, read: (value) => value };
    return named.get(short(schema)) ?? unsupported(`the recursive type ${schema}`);
  }
  const result = logical(schema) ?? composite(schema, named);
  if (schema.name !== undefined) named.set(short(schema.name), result);
  return result;
}

function composite({ type, items, values, fields }: Schema, named: Map<string, Reading>): Reading {
  if (fields) {
    const parts = fields.map((field) => ({ name: field.name, ...reading(field.type, named) }));
    return {
      type: { kind: 'struct', fields: parts },
      read: (value) =>
        Object.fromEntries(parts.map(({ name, read }) => [name, read((value as Record<string, unknown>)[name])])),
    };
  }
  const inner = reading(items ?? values ?? type, named);
  if (items)
    return { type: { kind: 'array', element: inner.type }, read: (value) => (value as unknown[]).map(inner.read) };
  if (!values) return inner;
  return {
    type: { kind: 'map', key: { kind: 'string' }, value: inner.type },
    read: (value) => new Map(Object.entries(value as object).map(([key, item]) => [key, inner.read(item)])),
  };
}

export interface AvroDecoder {
  readonly columns: readonly Column[];
  readonly decode: (body: Buffer) => object;
}

/** A record's fields are columns. Any other value is the column `value`. */
export function avroDecoder(text: string): AvroDecoder {
  const schema = JSON.parse(text) as AnySchema;
  const { type, read } = reading(schema, new Map());
  const codec = avroType(schema, true);
  if (type.kind !== 'struct')
    return {
      columns: [{ name: 'value', type: formatType(type) }],
      decode: (body) => ({ value: read(codec.fromBuffer(body)) }),
    };
  return {
    columns: type.fields.map((field) => ({ name: field.name, type: formatType(field.type) })),
    decode: (body) => read(codec.fromBuffer(body)) as object,
  };
}
