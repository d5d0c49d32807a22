/** Parses Avro schemas, for files, topics and schema files alike. It loads no Avro library. */
import type { ColumnType } from '../model/column-type.js';

/** A logical type, which says what the number or the bytes of a scalar mean. */
export type LogicalType =
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'date' }
  /** `digits` are those of a fraction of a second: 3, 6 or 9. */
  | { readonly kind: 'time' | 'timestamp' | 'local-timestamp'; readonly digits: number };

export interface AvroScalar {
  readonly kind: 'scalar';
  readonly name: string;
  /** A primitive type, `enum` or `fixed`. A name that the schema does not define is left as it is written. */
  readonly base: string;
  readonly logical?: LogicalType;
}

export interface AvroRecord {
  readonly kind: 'record';
  readonly name: string;
  readonly fields: readonly { readonly name: string; readonly type: AvroSchema }[];
}

export interface AvroUnion {
  readonly kind: 'union';
  readonly name: 'union';
  /** The branches other than `null`. */
  readonly branches: readonly AvroSchema[];
}

/**
 * A schema in which every reference is replaced by the type that it names, so a record may contain itself. A type's
 * `name` is what a union calls it: the full name of a record, enum or fixed, and otherwise Avro's word for the type.
 */
export type AvroSchema =
  | AvroScalar
  | AvroRecord
  | AvroUnion
  | { readonly kind: 'array' | 'map'; readonly name: 'array' | 'map'; readonly element: AvroSchema };

type Json = Readonly<Record<string, unknown>>;

const MAX_DECIMAL_DIGITS = 38;
const FRACTION_DIGITS: Readonly<Record<string, number>> = { millis: 3, micros: 6, nanos: 9 };
const TIMED = /^(time(?!-nanos)|timestamp|local-timestamp)-(millis|micros|nanos)$/;

const COLUMN_KINDS = new Map<string, 'string' | 'boolean' | 'int' | 'bigint' | 'float' | 'double' | 'binary'>([
  ['null', 'string'],
  ['boolean', 'boolean'],
  ['int', 'int'],
  ['long', 'bigint'],
  ['float', 'float'],
  ['double', 'double'],
  ['bytes', 'binary'],
  ['fixed', 'binary'],
  ['string', 'string'],
  ['enum', 'string'],
]);

function logicalTypeOf({ logicalType, precision, scale = 0 }: Json): LogicalType | undefined {
  if (logicalType === 'decimal') return { kind: 'decimal', precision: Number(precision), scale: Number(scale) };
  if (logicalType === 'date') return { kind: 'date' };
  const [, kind, unit = ''] = TIMED.exec(String(logicalType)) ?? [];
  const digits = FRACTION_DIGITS[unit];
  return digits === undefined ? undefined : { kind: kind as 'time' | 'timestamp' | 'local-timestamp', digits };
}

/** A type's name without its namespace. */
export function shortName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1);
}

function fullName(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name.replace(/^\./, '') : `${namespace}.${name}`;
}

class SchemaParser {
  /** The named types that are defined so far, by their full names. */
  private readonly defined = new Map<string, AvroSchema>();

  parse(written: unknown, namespace: string): AvroSchema {
    if (Array.isArray(written)) {
      const branches = written.map((branch) => this.parse(branch, namespace));
      return { kind: 'union', name: 'union', branches: branches.filter(({ name }) => name !== 'null') };
    }
    const node = (typeof written === 'string' ? { type: written } : (written ?? {})) as Json;
    const { type } = node;
    if (type === undefined) throw new SyntaxError('has a field without a type');
    if (typeof type !== 'string') return this.parse(type, namespace);
    if (type === 'array' || type === 'map')
      return { kind: type, name: type, element: this.parse(node.items ?? node.values, namespace) };
    if (['record', 'error', 'enum', 'fixed'].includes(type)) return this.define(node, type, namespace);
    return this.lookUp(type, namespace) ?? { kind: 'scalar', name: type, base: type, logical: logicalTypeOf(node) };
  }

  private lookUp(name: string, namespace: string): AvroSchema | undefined {
    if (COLUMN_KINDS.has(name)) return undefined;
    const exact = this.defined.get(fullName(name, namespace));
    if (exact) return exact;
    // Schemas that are written by hand often leave a namespace out, which does no harm while only one type fits.
    const alike = [...this.defined.values()].filter((type) => shortName(type.name) === shortName(name));
    return alike.length === 1 ? alike[0] : undefined;
  }

  private define(node: Json, base: string, enclosing: string): AvroSchema {
    const namespace = typeof node.namespace === 'string' ? node.namespace : enclosing;
    const name = typeof node.name === 'string' ? fullName(node.name, namespace) : base;
    if (base === 'enum' || base === 'fixed') {
      const scalar = { kind: 'scalar', name, base, logical: logicalTypeOf(node) } as const;
      this.defined.set(name, scalar);
      return scalar;
    }
    if (!Array.isArray(node.fields)) throw new SyntaxError('has a record without fields');
    const fields: AvroRecord['fields'][number][] = [];
    // The record is defined before its fields are parsed, because they may refer to it.
    const record = { kind: 'record', name, fields } as const;
    this.defined.set(name, record);
    const ownNamespace = name.slice(0, Math.max(name.lastIndexOf('.'), 0));
    for (const field of node.fields as (Json | null)[]) {
      if (typeof field?.name !== 'string') throw new SyntaxError('has a field without a name');
      fields.push({ name: field.name, type: this.parse(field.type, ownNamespace) });
    }
    return record;
  }
}

/**
 * Parses a schema's JSON. `references` are other schemas whose types it may name, each after those that it names itself.
 * A `SyntaxError` has a message that continues "The schema …".
 */
export function parseAvroSchema(json: unknown, references: readonly unknown[] = []): AvroSchema {
  const parser = new SchemaParser();
  for (const reference of references) parser.parse(reference, '');
  return parser.parse(json, '');
}

/** The column type that holds a scalar. A name that the schema does not define has none. */
export function columnTypeOfScalar({ base, logical }: AvroScalar): ColumnType | undefined {
  switch (logical?.kind) {
    case 'decimal':
      return logical.precision > MAX_DECIMAL_DIGITS ? { kind: 'string' } : logical;
    case 'date':
      return { kind: 'date' };
    case 'time':
      return { kind: 'string' };
    case 'timestamp':
      return { kind: 'timestamptz' };
    case 'local-timestamp':
      return { kind: 'timestamp' };
    case undefined: {
      const kind = COLUMN_KINDS.get(base);
      return kind && { kind };
    }
  }
}
