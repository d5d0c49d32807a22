/** Rows written by hand, as a query with exact types. */
import { isDay } from '../calendar/day.js';
import { HeadraceError, usageError } from '../common/errors.js';
import { toJson } from '../common/json.js';
import { identifier, literal } from '../common/sql.js';
import type { Relation } from '../engines/duckdb/relation.js';
import { sqlType } from '../engines/duckdb/types.js';
import { findByName, formatType, parseType, type Column, type ColumnType } from '../model/column-type.js';
import { castStrictly, MISFIT } from '../quality/casts.js';

export type WrittenRow = Readonly<Record<string, unknown>>;

const TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?/;

function isRecord(value: unknown): value is WrittenRow {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The keys of these rows, in order of first appearance. */
export function namesIn(rows: readonly WrittenRow[]): string[] {
  const names = rows.flatMap((row) => Object.keys(row));
  return [...new Map(names.map((name) => [name.toLowerCase(), name])).values()];
}

/** As in SQL, the case of a name does not count. */
export function valueOf(row: WrittenRow, name: string): unknown {
  return Object.entries(row).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1] ?? null;
}

/** The type that the values of one column show. */
export function typeShownBy(all: readonly unknown[]): ColumnType {
  const values = all.filter((value) => value !== null && value !== undefined);
  const every = (test: (value: unknown) => boolean): boolean => values.length > 0 && values.every(test);
  const texts = (test: (text: string) => boolean): boolean =>
    every((value) => typeof value === 'string' && test(value));
  if (every((value) => typeof value === 'boolean')) return { kind: 'boolean' };
  if (every((value) => typeof value === 'bigint' || Number.isInteger(value))) return { kind: 'bigint' };
  if (every((value) => typeof value === 'bigint' || typeof value === 'number')) return { kind: 'double' };
  if (every((value) => value instanceof Uint8Array)) return { kind: 'binary' };
  if (every((value) => value instanceof Date)) return { kind: 'timestamptz' };
  if (texts(isDay)) return { kind: 'date' };
  if (texts((text) => TIME.exec(text)?.[0] === text)) return { kind: 'timestamp' };
  if (texts((text) => TIME.test(text) && /^(Z|[+-]\d\d:\d\d)$/.test(text.replace(TIME, ''))))
    return { kind: 'timestamptz' };
  if (every(Array.isArray)) return { kind: 'array', element: typeShownBy(values.flat()) };
  if (every((value) => value instanceof Map)) {
    const entries = (values as Map<unknown, unknown>[]).flatMap((map) => [...map]);
    const [key, value] = [0, 1].map((side) => typeShownBy(entries.map((entry) => entry[side]))) as [
      ColumnType,
      ColumnType,
    ];
    return { kind: 'map', key, value };
  }
  const records = values.filter(isRecord);
  if (!every(isRecord) || namesIn(records).length === 0) return { kind: 'string' };
  const fields = namesIn(records).map((name) => ({
    name,
    type: typeShownBy(records.map((row) => valueOf(row, name))),
  }));
  return { kind: 'struct', fields };
}

/** The type with text in place of each plain value, from which the casts that guard a source's rows can start. */
function asText(type: ColumnType): ColumnType {
  if (type.kind === 'array') return { kind: 'array', element: asText(type.element) };
  if (type.kind === 'struct')
    return { kind: 'struct', fields: type.fields.map((field) => ({ ...field, type: asText(field.type) })) };
  return type.kind === 'map' ? type : { kind: 'string' };
}

function textOf(value: unknown, column: string): string {
  if (typeof value === 'string') return value;
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value) && Math.abs(value) < 1e21)
    throw usageError(`${column}: ${value} has more digits than a plain number holds.`, 'Put it in quotes.');
  return typeof value === 'number' || typeof value === 'bigint' ? String(value) : toJson(value);
}

function sqlOf(value: unknown, type: ColumnType, column: string): string {
  if (value === null || value === undefined) return 'null';
  const misfit = (): HeadraceError =>
    usageError(`${column}: ${toJson(value)} is not a ${formatType(type)}.`, 'Correct the value.');
  if (type.kind === 'array') {
    if (!Array.isArray(value)) throw misfit();
    return `[${value.map((item) => sqlOf(item, type.element, column)).join(', ')}]`;
  }
  if (type.kind === 'struct') {
    if (!isRecord(value) || Object.keys(value).some((key) => !findByName(type.fields, key))) throw misfit();
    const fields = type.fields.map(
      ({ name, type }) => `${literal(name)}: ${sqlOf(valueOf(value, name), type, column)}`,
    );
    return `{${fields.join(', ')}}`;
  }
  if (type.kind !== 'map') return literal(textOf(value, column));
  if (!isRecord(value)) throw misfit();
  const entries = value instanceof Map ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
  const pairs = entries.map(([key, item]) => `${sqlOf(key, type.key, column)}: ${sqlOf(item, type.value, column)}`);
  return `map {${pairs.join(', ')}}`;
}

/** A query that gives these rows in these columns, and fails if a value does not fit exactly. */
export function relationOf(rows: readonly WrittenRow[], columns: readonly Column[]): Relation {
  const typed = columns.map((to) => ({ to, type: asText(parseType(to.type)) }));
  const tuples = rows.map((row) => {
    const items = typed.map(
      ({ to, type }) => `cast(${sqlOf(valueOf(row, to.name), type, to.name)} as ${sqlType(type)})`,
    );
    return `(${['null', ...items].join(', ')})`;
  });
  const names = ['(nothing)', ...columns.map(({ name }) => name)].map(identifier);
  return castStrictly(
    `from (values ${tuples.join(', ')}) written(${names.join(', ')})`,
    typed.map(({ to, type }) => ({ from: { sql: identifier(to.name), type: formatType(type) }, to })),
  );
}

/** Runs work on written rows, and says of any mistake in them where it is. */
export async function at<T>(place: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof HeadraceError)) throw error;
    const misfit = error.message.split(MISFIT)[1];
    if (misfit === undefined) throw usageError(`${place}: ${error.message}`, error.hint);
    throw usageError(`${place}: ${misfit}.`, 'Correct the value. Nothing is rounded to make it fit.');
  }
}
