/** Writes the rows that code returns as JSON lines, and works out the types in which DuckDB reads them back exactly. */
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { isDay } from '../../calendar/day.js';
import {
  findByName,
  formatType,
  isInteger,
  parseType,
  widen,
  type Column,
  type ColumnType,
} from '../../model/column-type.js';

const NULL: ColumnType = { kind: 'null' };
const MOMENT = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?(Z)?$/;

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Decimals, dates and timestamps reach code as text. Text of the same form takes that type again. */
function typeOfText(value: string, like: ColumnType): ColumnType {
  if (like.kind === 'date' && isDay(value)) return like;
  const moment = like.kind.startsWith('timestamp') ? MOMENT.exec(value) : null;
  if (moment && like.kind === (moment[2] ? 'timestamptz' : 'timestamp')) return like;
  const [, whole, fraction = ''] = (like.kind === 'decimal' && /^-?0*(\d*?\d??)(?:\.(\d+))?$/.exec(value)) || [];
  if (whole === undefined || !/\d/.test(value)) return { kind: 'string' };
  return (
    widen(like, { kind: 'decimal', precision: whole.length + fraction.length, scale: fraction.length }) ?? {
      kind: 'string',
    }
  );
}

function typeOfNumber(value: number, like: ColumnType): ColumnType {
  const isFloat = (): boolean =>
    !Number.isFinite(value) || [6, 7, 8, 9].some((n) => Number(Math.fround(value).toPrecision(n)) === value);
  if (like.kind === 'double' || (like.kind === 'float' && isFloat())) return like;
  if (like.kind === 'bigint' && Number.isSafeInteger(value)) return like;
  // An int can still widen to a double when the first fraction comes. A bigint could not.
  if (!Object.is(value | 0, value)) return { kind: 'double' };
  return like.kind === 'smallint' && value >= -32768 && value < 32768 ? like : { kind: 'int' };
}

function merge(a: ColumnType, b: ColumnType): ColumnType {
  const isText = ({ kind }: ColumnType): boolean =>
    ['string', 'date', 'timestamp', 'timestamptz', 'decimal'].includes(kind);
  const mixed = (isInteger(a) && b.kind === 'string') || (isInteger(b) && a.kind === 'string');
  const type = widen(a, b) ?? (isText(a) && isText(b) ? { kind: 'string' } : undefined);
  if (!type || mixed) throw new TypeError(`it holds both ${formatType(a)} and ${formatType(b)} values`);
  return type;
}

/** A value's type and its JSON. `like` is the type of the column of that name in what the code read or built before. */
function encode(value: unknown, like: ColumnType): [ColumnType, unknown] {
  if (value === null || value === undefined) return [NULL, null];
  if (typeof value === 'string') return [typeOfText(value, like), value];
  if (typeof value === 'boolean') return [{ kind: 'boolean' }, value];
  if (typeof value === 'number') return [typeOfNumber(value, like), Object.is(value, -0) ? '-0.0' : String(value)];
  if (typeof value === 'bigint') {
    const fits = BigInt.asIntN(64, value) === value && like.kind !== 'decimal';
    return [fits ? { kind: 'bigint' } : { kind: 'decimal', precision: 38, scale: 0 }, String(value)];
  }
  if (value instanceof Date) return [{ kind: 'timestamptz' }, value.toISOString()];
  if (value instanceof Uint8Array)
    return [{ kind: 'binary' }, Buffer.from(value).toString('hex').replace(/../g, '\\x$&')];
  const all = (items: unknown[], itemLike: ColumnType): [ColumnType, unknown[]] => {
    const encoded = items.map((item) => encode(item, itemLike));
    return [encoded.map(([type]) => type).reduce(merge, NULL), encoded.map(([, json]) => json)];
  };
  if (Array.isArray(value)) {
    const [element, json] = all(value, like.kind === 'array' ? like.element : NULL);
    return [{ kind: 'array', element }, json];
  }
  if (value instanceof Map) {
    const [key, keys] = all([...value.keys()], like.kind === 'map' ? like.key : NULL);
    const [item, items] = all([...value.values()], like.kind === 'map' ? like.value : NULL);
    return [{ kind: 'map', key, value: item }, Object.fromEntries(keys.map((name, i) => [name, items[i]]))];
  }
  if (!isPlainObject(value) || Object.keys(value).length === 0)
    throw new TypeError(`no column type holds ${Object.prototype.toString.call(value)} like this one`);
  const fields = Object.entries(value).map(([name, item]) => {
    const [type, json] = encode(
      item,
      (like.kind === 'struct' ? findByName(like.fields, name)?.type : undefined) ?? NULL,
    );
    return { name, type, json };
  });
  return [{ kind: 'struct', fields }, Object.fromEntries(fields.map(({ name, json }) => [name, json]))];
}

/** Fills in what the values left open, such as the elements of lists that were all empty. */
function complete(type: ColumnType, like: ColumnType, top = true): ColumnType {
  const inner = (part: ColumnType, partLike?: ColumnType): ColumnType => complete(part, partLike ?? NULL, false);
  if (type.kind === 'null') return like.kind === 'null' && !top ? { kind: 'string' } : like;
  if (type.kind === 'array')
    return { ...type, element: inner(type.element, like.kind === 'array' ? like.element : undefined) };
  const map = like.kind === 'map' ? like : undefined;
  if (type.kind === 'map') return { ...type, key: inner(type.key, map?.key), value: inner(type.value, map?.value) };
  if (type.kind !== 'struct') return type;
  const fields = like.kind === 'struct' ? like.fields : [];
  return {
    ...type,
    fields: type.fields.map(({ name, type: part }) => ({ name, type: inner(part, findByName(fields, name)?.type) })),
  };
}

/**
 * Writes rows to `path`, and returns their columns. `known` is asked late, since a generator reads its inputs only as
 * its rows are drawn.
 */
export async function spoolRows(
  rows: Iterable<unknown> | AsyncIterable<unknown>,
  path: string,
  known: () => readonly Column[],
): Promise<{ columns: Column[]; longest: number }> {
  const columns = new Map<string, { key: string; type: ColumnType; like: ColumnType }>();
  const descriptor = openSync(path, 'w');
  let [pending, longest, number] = ['', 0, 0];
  try {
    for await (const row of rows) {
      number++;
      if (!isPlainObject(row) || Object.keys(row).length === 0)
        throw new TypeError(`Row ${number} is not an object with columns.`);
      const json: Record<string, unknown> = {};
      for (const [name, value] of Object.entries(row)) {
        const column = columns.get(name) ?? {
          key: `c${columns.size}`,
          type: NULL,
          like: parseType(findByName(known(), name)?.type ?? 'null'),
        };
        columns.set(name, column);
        try {
          const [type, encoded] = encode(value, column.like);
          column.type = merge(column.type, type);
          json[column.key] = encoded;
        } catch (cause) {
          throw new TypeError(`Column "${name}" cannot be stored at row ${number}: ${(cause as Error).message}.`, {
            cause,
          });
        }
      }
      const line = JSON.stringify(json);
      longest = Math.max(longest, line.length);
      pending += `${line}\n`;
      if (pending.length < 1 << 18) continue;
      writeFileSync(descriptor, pending);
      pending = '';
    }
    writeFileSync(descriptor, pending);
  } finally {
    closeSync(descriptor);
  }
  return {
    columns: [...columns].map(([name, { type, like }]) => ({ name, type: formatType(complete(type, like)) })),
    longest,
  };
}
