/** The types that a column can have, and which of them holds every value of another. */
import { HeadraceError } from '../common/errors.js';
import { suggest } from '../common/words.js';

const SCALARS = [
  ...['string', 'boolean', 'smallint', 'int', 'bigint', 'float', 'double'],
  ...['date', 'timestamp', 'timestamptz', 'binary'],
] as const;

/** `null` is the type of a column that has held no value yet. It cannot be declared. */
export type ScalarKind = (typeof SCALARS)[number] | 'null';

export interface StructField {
  readonly name: string;
  readonly type: ColumnType;
}

export type ColumnType =
  | { readonly kind: ScalarKind }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'array'; readonly element: ColumnType }
  | { readonly kind: 'map'; readonly key: ColumnType; readonly value: ColumnType }
  | { readonly kind: 'struct'; readonly fields: readonly StructField[] };

/** A column as it is stored and reported, with its type spelled as in a definition. */
export interface Column {
  readonly name: string;
  readonly type: string;
}

const OTHER_NAMES = new Map(
  Object.entries({
    string: ['text', 'varchar', 'char', 'str', 'uuid'],
    int: ['integer', 'int32'],
    bigint: ['long', 'int64'],
    boolean: ['bool'],
    timestamp: ['datetime'],
    binary: ['blob', 'bytes'],
    'decimal(p,s)': ['numeric', 'number'],
    'array<t>': ['list'],
  }).flatMap(([ours, others]) => others.map((other) => [other, ours] as const)),
);

/** Reads a type as a definition spells it. Only a `stored` type can be `null`, since that cannot be declared. */
export function parseType(text: string, { stored = true } = {}): ColumnType {
  const tokens = text.match(/"(?:[^"\\]|\\.)*"|[\p{L}\p{N}_]+|\S/gu) ?? [];
  let at = 0;
  const fail = (problem: string, hint: string): never => {
    throw new HeadraceError('BAD_DEFINITION', { message: `The type "${text}" ${problem}.`, hint });
  };
  const malformed = (): never =>
    fail('is not well formed', 'Write decimal(12,2), array<int>, map<string,int> or struct<a:int,b:string>.');
  const next = (): string => tokens[at++] ?? malformed();
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;
  const between = <T>(open: string, read: () => T, close: string): T => {
    const value = take(open) ? read() : malformed();
    return take(close) ? value : malformed();
  };

  function decimal(): ColumnType {
    const [precision, scale] = [Number(next()), take(',') ? Number(next()) : 0];
    if (precision >= 1 && precision <= 38 && scale >= 0 && scale <= precision)
      return { kind: 'decimal', precision, scale };
    return fail('is out of range', 'The precision is 1 to 38, and the scale at most the precision.');
  }

  function unquoted(token: string): string {
    try {
      return JSON.parse(token) as string;
    } catch {
      return malformed();
    }
  }

  function struct(depth: number): ColumnType {
    const fields: StructField[] = [];
    do {
      const token = next();
      const name = /^".*"$/s.test(token) ? unquoted(token) : token;
      if (findByName(fields, name)) fail(`has the field "${name}" twice`, 'Name each field once.');
      fields.push({ name, type: take(':') ? type(depth) : malformed() });
    } while (take(','));
    return { kind: 'struct', fields };
  }

  function type(depth: number): ColumnType {
    if (depth++ > 100) malformed();
    const word = next().toLowerCase();
    if (word === 'decimal') return between('(', decimal, ')');
    if (word === 'array') return { kind: 'array', element: between('<', () => type(depth), '>') };
    if (word === 'struct') return between('<', () => struct(depth), '>');
    if (word === 'map') {
      return between('<', () => ({ kind: 'map', key: type(depth), value: take(',') ? type(depth) : malformed() }), '>');
    }
    const kind = stored && word === 'null' ? word : SCALARS.find((scalar) => scalar === word);
    if (kind) return { kind };
    const known = [...SCALARS, 'decimal(p,s)', 'array<t>', 'map<k,v>', 'struct<a:t>'];
    return fail('is not known', suggest(OTHER_NAMES.get(word) ?? word, known));
  }

  const result = type(0);
  return at === tokens.length ? result : malformed();
}

/** Spells a type in the one way in which it is stored and compared, so that {@link parseType} reads it back. */
export function formatType(type: ColumnType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return `array<${formatType(type.element)}>`;
    case 'map':
      return `map<${formatType(type.key)},${formatType(type.value)}>`;
    case 'struct': {
      const spell = (name: string): string => (/^\w+$/.test(name) ? name : JSON.stringify(name));
      return `struct<${type.fields.map((field) => `${spell(field.name)}:${formatType(field.type)}`).join(',')}>`;
    }
    default:
      return type.kind;
  }
}

/** SQL does not tell names apart by case, so neither do tables. */
export function sameName(a: string, b: string): boolean {
  return a === b || a.toLowerCase() === b.toLowerCase();
}

/** Finds a column or a field in whatever case it is written. */
export function findByName<T extends { readonly name: string }>(items: readonly T[], name: string): T | undefined {
  return items.find((item) => sameName(item.name, name));
}

const INTEGER_DIGITS: Partial<Record<ColumnType['kind'], number>> = { smallint: 5, int: 10, bigint: 19 };

/** Whether a type is `smallint`, `int` or `bigint`. A decimal without a scale does not count. */
export function isInteger(type: ColumnType): boolean {
  return type.kind in INTEGER_DIGITS;
}

/** The digits before and after the point of an exact number type. */
export function digitsOf(type: ColumnType): { whole: number; scale: number } | undefined {
  if (type.kind === 'decimal') return { whole: type.precision - type.scale, scale: type.scale };
  const whole = INTEGER_DIGITS[type.kind];
  return whole === undefined ? undefined : { whole, scale: 0 };
}

/** For each scalar kind, the kinds that hold all of its values, narrowest first. */
const WIDER: Partial<Record<ColumnType['kind'], readonly ScalarKind[]>> = {
  smallint: ['int', 'bigint', 'float', 'double', 'string'],
  int: ['bigint', 'double', 'string'],
  // Codes look like whole numbers until the first one with a leading zero arrives.
  bigint: ['string'],
  float: ['double'],
  date: ['timestamp'],
};

function widenFields(a: readonly StructField[], b: readonly StructField[]): ColumnType | undefined {
  const fields: StructField[] = [];
  for (const field of a) {
    const type = widen(field.type, findByName(b, field.name)?.type ?? field.type);
    if (!type) return undefined;
    fields.push({ name: field.name, type });
  }
  return { kind: 'struct', fields: [...fields, ...b.filter((field) => !findByName(a, field.name))] };
}

/** The narrowest type that holds every value of both, if there is one. */
export function widen(a: ColumnType, b: ColumnType): ColumnType | undefined {
  if (a.kind === 'null') return b;
  if (b.kind === 'null') return a;
  if (a.kind === 'struct' && b.kind === 'struct') return widenFields(a.fields, b.fields);
  if (a.kind === 'array' && b.kind === 'array') {
    const element = widen(a.element, b.element);
    return element && { kind: 'array', element };
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [widen(a.key, b.key), widen(a.value, b.value)];
    return key && value && { kind: 'map', key, value };
  }
  if (a.kind === 'decimal' || b.kind === 'decimal') {
    const [x, y] = [digitsOf(a), digitsOf(b)];
    if (!x || !y) return undefined;
    const scale = Math.max(x.scale, y.scale);
    const precision = Math.max(x.whole, y.whole) + scale;
    return precision <= 38 ? { kind: 'decimal', precision, scale } : undefined;
  }
  if (a.kind === b.kind) return a;
  const holders = ({ kind }: ColumnType): readonly string[] => [kind, ...(WIDER[kind] ?? [])];
  const kind = holders(a).find((holder) => holders(b).includes(holder));
  return kind === undefined ? undefined : { kind: kind as ScalarKind };
}

/** Does what {@link widen} does, for types as they are spelled. */
export function widenSpelled(a: string, b: string): string | undefined {
  if (a === b) return a;
  const type = widen(parseType(a), parseType(b));
  return type && formatType(type);
}

/**
 * {@link widenSpelled} for types whose values are at hand. Two decimals that would need more than 38 digits between them
 * keep the larger scale, which holds all values but very large ones. Whoever stores such a column checks that they fit.
 */
export function widenStored(a: string, b: string): string | undefined {
  const exact = widenSpelled(a, b);
  if (exact !== undefined) return exact;
  const [x, y] = [digitsOf(parseType(a)), digitsOf(parseType(b))];
  return x && y && formatType({ kind: 'decimal', precision: 38, scale: Math.max(x.scale, y.scale) });
}
