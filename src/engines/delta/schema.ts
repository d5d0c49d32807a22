/** The map between column types and Delta's. */
import { parseType, type Column, type ColumnType, type ScalarKind } from '../../model/column-type.js';

export interface DeltaField {
  readonly name: string;
  readonly type: DeltaType;
  readonly nullable: boolean;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

export interface DeltaStruct {
  readonly type: 'struct';
  readonly fields: readonly DeltaField[];
}

export type DeltaType =
  | string
  | DeltaStruct
  | { readonly type: 'array'; readonly elementType: DeltaType; readonly containsNull: boolean }
  | {
      readonly type: 'map';
      readonly keyType: DeltaType;
      readonly valueType: DeltaType;
      readonly valueContainsNull: boolean;
    };

/** What Delta calls a timestamp is an instant. */
const NAMES: Record<Exclude<ScalarKind, 'null'>, string> = {
  string: 'string',
  boolean: 'boolean',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
  float: 'float',
  double: 'double',
  date: 'date',
  timestamp: 'timestamp_ntz',
  timestamptz: 'timestamp',
  binary: 'binary',
};

const KINDS = new Map<string, ScalarKind>([
  ...Object.entries(NAMES).map(([kind, name]) => [name, kind as ScalarKind] as const),
  ['byte', 'smallint'],
  ['void', 'null'],
]);

function toDelta(type: ColumnType): DeltaType {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return { type: 'array', elementType: toDelta(type.element), containsNull: true };
    case 'map':
      return { type: 'map', keyType: toDelta(type.key), valueType: toDelta(type.value), valueContainsNull: true };
    case 'struct':
      return { type: 'struct', fields: type.fields.map(({ name, type: inner }) => field(name, inner)) };
    default:
      return type.kind === 'null' ? 'string' : NAMES[type.kind];
  }
}

function field(name: string, type: ColumnType, comment?: string): DeltaField {
  return { name, type: toDelta(type), nullable: true, metadata: comment === undefined ? {} : { comment } };
}

/** A table's columns as the struct that its log declares. */
export function deltaSchema(columns: readonly Column[], commentOn: (name: string) => string | undefined): DeltaStruct {
  return { type: 'struct', fields: columns.map(({ name, type }) => field(name, parseType(type), commentOn(name))) };
}

/** Whether a type holds a timestamp without a zone, which takes a newer protocol. */
export function hasWallClock(type: DeltaType): boolean {
  if (typeof type === 'string') return type === NAMES.timestamp;
  if (type.type === 'struct') return type.fields.some((inner) => hasWallClock(inner.type));
  return type.type === 'array' ? hasWallClock(type.elementType) : [type.keyType, type.valueType].some(hasWallClock);
}

/** `unknown` is given the name of a type that has no counterpart. */
export function fromDelta(type: DeltaType, unknown: (name: string) => never): ColumnType {
  const from = (inner: DeltaType): ColumnType => fromDelta(inner, unknown);
  if (typeof type === 'string')
    return type.startsWith('decimal(') ? parseType(type) : { kind: KINDS.get(type) ?? unknown(type) };
  switch (type.type) {
    case 'array':
      return { kind: 'array', element: from(type.elementType) };
    case 'map':
      return { kind: 'map', key: from(type.keyType), value: from(type.valueType) };
    case 'struct':
      return { kind: 'struct', fields: type.fields.map(({ name, type: inner }) => ({ name, type: from(inner) })) };
    default:
      return unknown((type as { type: string }).type);
  }
}
