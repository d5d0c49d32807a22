/** Avro values as the values of columns. */
import { avroCodec, branchOf } from '../../avro/codec.js';
import { logicalText } from '../../avro/logical.js';
import {
  columnTypeOfScalar,
  parseAvroSchema,
  shortName,
  type AvroScalar,
  type AvroSchema,
  type AvroUnion,
} from '../../avro/schema.js';
import { HeadraceError } from '../../common/errors.js';
import type { RegisteredSchema } from '../../connections/schema-registry.js';
import { formatType, sameName, type Column, type ColumnType } from '../../model/column-type.js';

/** The column type that holds a type of Avro, and the way from a decoded value to a value of that column. */
interface Reading {
  readonly type: ColumnType;
  readonly read: (value: unknown) => unknown;
}

const NOTHING: Reading = { type: { kind: 'string' }, read: () => null };

function unsupported(what: string): never {
  throw new HeadraceError('SCHEMA_CONFLICT', {
    message: `The Avro schema has ${what}, which no column type holds.`,
    hint: 'Read the topic with valueFormat: binary.',
  });
}

function scalarReading(schema: AvroScalar): Reading {
  const { base, logical } = schema;
  // No column type holds a time of day or nanoseconds, so those stay the numbers that they are.
  const staysNumber = logical !== undefined && 'digits' in logical && (logical.kind === 'time' || logical.digits > 6);
  if (staysNumber) return scalarReading({ ...schema, logical: undefined });
  const type = columnTypeOfScalar(schema) ?? unsupported(`the undefined type ${base}`);
  if (logical) return { type, read: (value) => logicalText(logical, value) };
  // Nine digits tell every float apart, and mark the number as a float to whatever stores it.
  if (base === 'float') return { type, read: (value) => Number((value as number).toPrecision(9)) || value };
  return { type, read: (value) => value };
}

/** What each branch of a union is called as a field: by its type, in full only where two have one short name. */
function fieldNameOf({ name }: AvroSchema, branches: readonly AvroSchema[]): string {
  const namesakes = branches.filter((other) => sameName(shortName(other.name), shortName(name)));
  return namesakes.length > 1 ? name.replaceAll('.', '_') : shortName(name);
}

/** A union of several types is a struct with a field for each, of which a value fills one. */
function unionReading({ branches }: AvroUnion, inner: (schema: AvroSchema) => Reading): Reading {
  const fields = branches.map((branch) => ({
    branch: branch.name,
    name: fieldNameOf(branch, branches),
    ...inner(branch),
  }));
  if (fields.length <= 1) {
    const { type, read } = fields[0] ?? NOTHING;
    return { type, read: (value) => (value === null ? null : read(branchOf(value)?.[1])) };
  }
  return {
    type: { kind: 'struct', fields },
    read: (value) => {
      if (value === null) return null;
      const [chosen, content] = branchOf(value) ?? [];
      return Object.fromEntries(
        fields.map(({ branch, name, read }) => [name, branch === chosen ? read(content) : null]),
      );
    },
  };
}

/** `enclosing` are the types within which this one stands. */
function readingOf(schema: AvroSchema, enclosing: readonly AvroSchema[] = []): Reading {
  if (enclosing.includes(schema)) unsupported(`the recursive type ${schema.name}`);
  const inner = (other: AvroSchema): Reading => readingOf(other, [...enclosing, schema]);
  switch (schema.kind) {
    case 'scalar':
      return scalarReading(schema);
    case 'union':
      return unionReading(schema, inner);
    case 'array': {
      const { type, read } = inner(schema.element);
      return { type: { kind: 'array', element: type }, read: (value) => (value as unknown[]).map(read) };
    }
    case 'map': {
      const { type, read } = inner(schema.element);
      return {
        type: { kind: 'map', key: { kind: 'string' }, value: type },
        read: (value) => new Map(Object.entries(value as object).map(([key, item]) => [key, read(item)])),
      };
    }
    case 'record': {
      // No struct is without fields, and all that such a record says is that it is there.
      if (schema.fields.length === 0) return { type: { kind: 'boolean' }, read: () => true };
      const fields = schema.fields.map(({ name, type }) => ({ name, ...inner(type) }));
      return {
        type: { kind: 'struct', fields },
        read: (value) =>
          Object.fromEntries(fields.map(({ name, read }) => [name, read((value as Record<string, unknown>)[name])])),
      };
    }
  }
}

export interface AvroDecoder {
  readonly columns: readonly Column[];
  readonly decode: (body: Buffer) => object;
}

/** Makes the decoder of one schema. A record's fields are columns, and any other value is the column `value`. */
export function avroDecoder(registered: RegisteredSchema): AvroDecoder {
  const [schema, ...references] = [registered.text, ...registered.references].map((text): unknown => JSON.parse(text));
  const { type, read } = readingOf(parseAvroSchema(schema, references));
  const codec = avroCodec(schema, { wrapUnions: true, references });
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
