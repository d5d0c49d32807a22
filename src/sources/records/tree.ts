/** A nested record, as JSON, XML, Avro and COBOL all give it, and how it is exploded and flattened. */
import { checkLimit } from './limits.js';

/** A value as text. Its type is a column type, `number` for a JSON number, or `text` where it is to be inferred. */
export class Leaf {
  constructor(
    readonly text: string | null,
    readonly type: string,
  ) {}
}

/** Entries whose keys are data, as opposed to the fields of a {@link Struct}. */
export class Dictionary {
  constructor(readonly entries: readonly (readonly [string, Value])[]) {}
}

export type Struct = Map<string, Value>;
export type Value = null | Leaf | Value[] | Struct | Dictionary;

/** Tells whether the array at a dotted path is to give a row for each element. */
export type Chosen = (path: string) => boolean;

/** Every form that a value takes once the chosen arrays give way to their elements. An empty one leaves a NULL. */
export function explode(name: string, value: Value, chosen: Chosen, path = ''): Value[] {
  if (Array.isArray(value)) {
    if (!chosen(path)) return [value];
    const forms = value.length === 0 ? [null] : value.flatMap((element) => explode(name, element, chosen, path));
    checkLimit(name, 'explosion', forms.length);
    return forms;
  }
  if (!(value instanceof Map)) return [value];
  let forms: Struct[] = [value];
  for (const [key, field] of value) {
    if (field === null || field instanceof Leaf) continue;
    const options = explode(name, field, chosen, path ? `${path}.${key}` : key);
    checkLimit(name, 'explosion', forms.length * options.length);
    if (options.length > 1 || options[0] !== field)
      forms = forms.flatMap((form) => options.map((option) => new Map(form).set(key, option)));
  }
  return forms;
}

/** Names each nested field by its path. Returns nothing if two fields would have the same one. */
export function flatten(struct: Struct, prefix = '', into: Struct = new Map()): Struct | undefined {
  for (const [key, value] of struct) {
    if (value instanceof Map) {
      if (!flatten(value, `${prefix}${key}.`, into)) return undefined;
    } else if (into.size === into.set(prefix + key, value).size) return undefined;
  }
  return into;
}

/** A value as plain objects, arrays and strings. */
export function toPlain(value: Value): unknown {
  if (value === null || value instanceof Leaf) return value && value.text;
  if (Array.isArray(value)) return value.map(toPlain);
  return Object.fromEntries([...(value instanceof Map ? value : value.entries)].map(([k, v]) => [k, toPlain(v)]));
}

/** Bytes as DuckDB reads them from text. */
export function bytesLeaf(bytes: Buffer): Leaf {
  return new Leaf(bytes.toString('hex').replace(/../g, '\\x$&'), 'binary');
}

/** `digits` with the point moved left by `scale`, or with zeros added if that is negative. */
export function scaled(negative: boolean, written: string, scale: number): string {
  const digits = written.replace(/^0+/, '');
  if (digits === '') return '0';
  const padded = scale > 0 ? digits.padStart(scale + 1, '0') : digits + '0'.repeat(-scale);
  return (negative ? '-' : '') + (scale > 0 ? `${padded.slice(0, -scale)}.${padded.slice(-scale)}` : padded);
}
