/** What differs between databases when rows are written. */
import { identifier } from '../../common/sql.js';
import type { Database, RemoteColumn } from '../../connections/database.js';
import { parseType, type Column, type ColumnType } from '../../model/column-type.js';
import type { Delivery } from '../sink.js';
import { asJson, inUtc } from '../writers/values.js';

/** A column that is sent, and the one that receives it. */
export interface Pair {
  readonly from: Column;
  readonly to: RemoteColumn;
  readonly quoted: string;
}

export interface Layout {
  /** The table's name as the user wrote it, and quoted for SQL. */
  readonly into: string;
  readonly table: string;
  readonly columns: readonly Column[];
  readonly keys?: readonly Column[];
  readonly date?: Column;
}

export interface Write {
  readonly table: string;
  readonly pairs: readonly Pair[];
  /** With a date, a row is never overwritten by one of an earlier date, in whatever order dates are sent. */
  readonly upsert?: { readonly keys: readonly Pair[]; readonly date?: Pair };
}

export interface Writer<Driver extends Database> {
  /** Creates the table if it is missing. */
  readonly prepare?: (database: Driver, layout: Layout) => Promise<void>;
  readonly write: (database: Driver, write: Write, delivery: Delivery) => Promise<void>;
}

/** The receiving columns, as a list for SQL. */
export function namesOf(pairs: readonly Pair[]): string {
  return pairs.map(({ quoted }) => quoted).join(', ');
}

/** Whether a value of this type holds other values. */
export function isNested({ kind }: ColumnType): boolean {
  return kind === 'array' || kind === 'map' || kind === 'struct';
}

/** A value as text that a database reads back exactly. Binary is hex, an instant is in UTC, and what is nested is JSON. */
export function portableText({ name, type: spelled }: Column): string {
  const [value, type] = [identifier(name), parseType(spelled)];
  if (isNested(type)) return asJson(value, type);
  if (type.kind === 'binary') return `hex(${value})`;
  if (type.kind === 'timestamptz') return `${inUtc(value)}::varchar`;
  return type.kind === 'boolean' ? `${value}::int::varchar` : `${value}::varchar`;
}
