/** Rows as Avro records. */
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import avro from 'avsc';
import { avroCodec } from '../../avro/codec.js';
import { decimalToBytes } from '../../avro/logical.js';
import { HeadraceError } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import type { Relation } from '../../engines/duckdb/relation.js';
import type { Row, Value } from '../../engines/duckdb/values.js';
import { parseType, type Column, type ColumnType, type StructField } from '../../model/column-type.js';
import type { Delivery } from '../sink.js';
import { rewriteLeaves } from './values.js';

const SCALARS: Partial<Record<ColumnType['kind'], unknown>> = {
  null: 'string',
  smallint: 'int',
  bigint: 'long',
  binary: 'bytes',
  date: { type: 'int', logicalType: 'date' },
  timestamp: { type: 'long', logicalType: 'local-timestamp-micros' },
  timestamptz: { type: 'long', logicalType: 'timestamp-micros' },
};

/** Avro's maps have text keys, so a map with other keys is written as a list of entries. */
function entryType({ key, value }: Extract<ColumnType, { kind: 'map' }>): ColumnType {
  return {
    kind: 'array',
    element: {
      kind: 'struct',
      fields: [
        { name: 'key', type: key },
        { name: 'value', type: value },
      ],
    },
  };
}

function schemaOf(type: ColumnType, name: string): unknown {
  const nullable = (inner: ColumnType, part: string): unknown => ['null', schemaOf(inner, `${name}.${part}`)];
  const field = ({ name, type }: StructField): unknown => {
    if (/^[A-Za-z_]\w*$/.test(name)) return { name, type: nullable(type, name), default: null };
    throw new HeadraceError('DELIVERY_FAILED', {
      message: `Avro cannot hold a field named "${name}".`,
      hint: 'Give it a name of letters, digits and underscores under transformations.',
    });
  };
  switch (type.kind) {
    case 'decimal':
      return { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale };
    case 'array':
      return { type: 'array', items: nullable(type.element, 'item') };
    case 'map':
      return type.key.kind === 'string'
        ? { type: 'map', values: nullable(type.value, 'value') }
        : schemaOf(entryType(type), name);
    case 'struct':
      // A record may not be named as a primitive type is, which a column may well be.
      return {
        type: 'record',
        name: name.replace(/\b(null|boolean|int|long|float|double|bytes|string)$/, '$1_'),
        fields: type.fields.map(field),
      };
    default:
      return SCALARS[type.kind] ?? type.kind;
  }
}

function toAvro(value: Value | undefined, type: ColumnType): unknown {
  if (value === null || value === undefined) return null;
  switch (type.kind) {
    case 'decimal':
      return decimalToBytes(value as string);
    case 'binary':
      return Buffer.from(value as Uint8Array);
    case 'array':
      return (value as Value[]).map((item) => toAvro(item, type.element));
    case 'map': {
      const entries = [...(value as Map<Value, Value>)];
      return type.key.kind === 'string'
        ? Object.fromEntries(entries.map(([key, item]) => [key as string, toAvro(item, type.value)]))
        : toAvro(
            entries.map(([key, item]) => ({ key, value: item })),
            entryType(type),
          );
    }
    case 'struct':
      return Object.fromEntries(type.fields.map(({ name, type }) => [name, toAvro((value as Row)[name], type)]));
    default:
      return value;
  }
}

export interface AvroRecords {
  readonly schema: unknown;
  readonly type: avro.Type;
  /** An expression over the columns, whose value `record` takes. */
  readonly sql: string;
  readonly record: (value: Value | undefined) => unknown;
}

/** Derives the schema of a record called `name` from columns, and the way from their rows to its values. */
export function avroRecords(columns: readonly Column[], name: string): AvroRecords {
  const fields = columns.map((column) => ({ name: column.name, type: parseType(column.type) }));
  const items = fields.map(({ name, type }) => {
    const value = rewriteLeaves(identifier(name), type, (leaf, { kind }) => {
      if (kind !== 'date' && !kind.startsWith('timestamp')) return leaf;
      const number = kind === 'date' ? `(${leaf} - date '1970-01-01')::int` : `epoch_us(${leaf})`;
      const complaint = literal(
        `Column ${name} holds infinity, which Avro cannot. Make it text under transformations.`,
      );
      return `case when isinf(${leaf}) then error(${complaint}) else ${number} end`;
    });
    return `${identifier(name)} := ${value}`;
  });
  const row = { kind: 'struct', fields } as const;
  const schema = schemaOf(row, name);
  return {
    schema,
    type: avroCodec(schema),
    sql: `struct_pack(${items.join(', ')})`,
    record: (value) => toAvro(value, row),
  };
}

/** Writes a deflated Avro container file. */
export async function writeAvro(relation: Relation, path: string, { session, tableName }: Delivery): Promise<void> {
  const { schema, sql, record } = avroRecords(relation.columns, tableName);
  async function* records(): AsyncGenerator<unknown> {
    for await (const rows of session.stream(`select ${sql} as v from (${relation.sql})`))
      for (const { v } of rows) yield record(v);
  }
  // Given the parsed type, the encoder would write a header without the logical types.
  const type = Object.assign(Object.create(avroCodec(schema)) as avro.Type, { getSchema: () => schema });
  await pipeline(
    records,
    new avro.streams.BlockEncoder(type, { codec: 'deflate', writeHeader: true }),
    createWriteStream(path),
  );
}
