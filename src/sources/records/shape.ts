/** The type that the values at one place in a file's nested records have between them. */
import { findByName, parseType, widen, type ColumnType } from '../../model/column-type.js';
import { badFile } from '../formats/format.js';
import { checkLimit } from './limits.js';
import { distinctNames, positions, renamedLike, type Comparison } from './names.js';
import { Dictionary, Leaf, toPlain, type Value } from './tree.js';

/** What all the shapes of a file share. */
export interface ShapeContext {
  readonly name: string;
  /** As in XML, where an array is an element that repeats, and text may stand beside attributes. */
  readonly loose: boolean;
  /** How a field's name is recognised as one that the table has. */
  readonly comparisons: readonly Comparison[];
  fields: number;
  /** A shape has changed in a way that values written before do not fit. */
  outdated: boolean;
}

export const TEXT_FIELD = '_VALUE';

interface Field {
  /** It is the field's key until {@link Shape.nameFields} has seen all of the keys. */
  name: string;
  readonly shape: Shape;
}

type Kind = 'leaf' | 'array' | 'struct' | 'map' | 'mixed';

function kindOf(value: NonNullable<Value>): Kind {
  if (value instanceof Leaf) return 'leaf';
  if (Array.isArray(value)) return 'array';
  return value instanceof Map ? 'struct' : 'map';
}

function elementOf(type: ColumnType | undefined): ColumnType | undefined {
  if (type?.kind === 'map') return type.value;
  return type?.kind === 'array' ? type.element : undefined;
}

function asJson(value: Value): string {
  if (value instanceof Leaf && value.text !== null && /^(number|boolean)$/.test(value.type)) return value.text;
  if (Array.isArray(value)) return `[${value.map(asJson).join()}]`;
  if (value === null || value instanceof Leaf) return JSON.stringify(toPlain(value));
  return `{${[...(value instanceof Map ? value : value.entries)].map(([key, field]) => `${JSON.stringify(key)}:${asJson(field)}`).join()}}`;
}

/** Learns a type from the values that are added to it. */
export class Shape {
  kind?: Kind;
  /** The type of its leaves. */
  leaf?: string;
  fields = new Map<string, Field>();
  private element?: Shape;
  /** Parquet has no struct without fields, so one is NULL until a field shows. */
  private wasEmpty = false;
  private digits = { whole: 0, scale: 0, exponent: false, fitsDouble: true, fitsBigint: true };

  /** `wanted` is the table's type at this place, in a format that has no schema to tell a map or text from a struct. */
  constructor(
    private readonly context: ShapeContext,
    private readonly wanted?: ColumnType,
  ) {
    if (wanted?.kind === 'string') this.kind = 'mixed';
  }

  /** A struct's field for a key, which is made when the key first shows. */
  field(key: string, wanted?: ColumnType): Field {
    let found = this.fields.get(key);
    if (!found) {
      this.context.outdated ||= this.wasEmpty && this.fields.size === 0;
      checkLimit(this.context.name, 'columns', ++this.context.fields);
      found = {
        name: key || `column_${this.fields.size + 1}`,
        shape: new Shape(this.context, wanted ?? this.wantedField(key)),
      };
      this.fields.set(key, found);
    }
    return found;
  }

  /** Names the fields of every struct in here as the table's type does, and tells apart those that differ only in case. */
  nameFields(type: ColumnType | undefined): void {
    this.element?.nameFields(elementOf(type));
    const known = type?.kind === 'struct' ? type.fields : [];
    const fields = [...this.fields];
    const own = distinctNames(fields.map(([key, { name }]) => key || name));
    const names = renamedLike(
      own,
      known.map(({ name }) => name),
      this.context.comparisons,
    );
    for (const [i, [, field]] of fields.entries()) {
      this.context.outdated ||= field.name !== names[i];
      field.name = names[i] as string;
      field.shape.nameFields(findByName(known, field.name)?.type);
    }
  }

  /** Takes a value into account, and returns it as DuckDB is to read it. */
  add(given: Value): unknown {
    if (given === null) return null;
    const value = given instanceof Map && this.wanted?.kind === 'map' ? new Dictionary([...given]) : given;
    const kind = kindOf(value);
    if (kind !== (this.kind ??= kind)) return this.addOtherKind(value, kind);
    if (value instanceof Leaf) return this.addLeaf(value);
    if (value instanceof Map) {
      const struct = Object.create(null) as Record<string, unknown>;
      for (const [key, inner] of value) {
        const { name, shape } = this.field(key);
        struct[name] = shape.add(inner);
      }
      this.wasEmpty ||= this.fields.size === 0;
      return this.fields.size === 0 ? null : struct;
    }
    const element = (this.element ??= new Shape(this.context, elementOf(this.wanted)));
    return value instanceof Dictionary
      ? Object.fromEntries(value.entries.map(([key, inner]) => [key, element.add(inner)]))
      : value.map((inner) => element.add(inner));
  }

  /** Makes arrays of what the table knows as arrays, so that one element today reads like two yesterday. */
  expect(type: ColumnType, path: string): void {
    if (this.kind === undefined || type.kind === 'null') return;
    if (type.kind === 'array' && this.kind !== 'array') this.become('array');
    else if (type.kind === 'struct' && this.kind === 'leaf') this.become('struct');
    else if (this.kind !== 'leaf' && type.kind !== this.kind) {
      const hint = 'Declare the column with an array or struct type, or set read.explode or read.flatten.';
      throw badFile(this.context.name, `has ${path} repeated or nested, unlike the table`, hint);
    }
    if (type.kind === 'array') this.element?.expect(type.element, path);
    if (type.kind !== 'struct') return;
    for (const { name, shape } of this.fields.values()) {
      const field = findByName(type.fields, name);
      if (field) shape.expect(field.type, `${path}.${name}`);
    }
  }

  /** The narrowest type that holds all values so far. */
  type(): ColumnType {
    const element = (): ColumnType => this.element?.type() ?? { kind: 'null' };
    if (this.kind === 'array') return { kind: 'array', element: element() };
    if (this.kind === 'map') return { kind: 'map', key: { kind: 'string' }, value: element() };
    if (this.kind === 'struct' && this.fields.size > 0)
      return {
        kind: 'struct',
        fields: [...this.fields.values()].map(({ name, shape }) => ({ name, type: shape.type() })),
      };
    if (this.kind === undefined || this.kind === 'struct') return { kind: 'null' };
    if (this.kind === 'mixed' || this.leaf === 'text') return { kind: 'string' };
    return this.leaf === 'number' ? this.numberType() : parseType(this.leaf ?? 'null');
  }

  private wantedField(key: string): ColumnType | undefined {
    const fields = this.wanted?.kind === 'struct' ? this.wanted.fields : [];
    const [match] = positions(
      [{ name: key }],
      fields.map(({ name }) => name),
    ).keys();
    return fields.find(({ name }) => name === match)?.type;
  }

  private addLeaf({ text, type }: Leaf): string | null {
    if (type !== (this.leaf ??= type) && this.leaf !== 'string') {
      const typed = ![type, this.leaf].some((name) => name === 'number' || name === 'text');
      this.leaf =
        (typed && widen(parseType(type), parseType(this.leaf))?.kind.replace('decimal', 'string')) || 'string';
    }
    if (type === 'number' && text !== null) this.measure(text);
    return text;
  }

  private measure(text: string): void {
    const { digits } = this;
    const [, whole = '', fraction = '', exponent] = /^-?(\d*)\.?(\d*)(.+)?$/.exec(text) ?? [];
    digits.whole = Math.max(digits.whole, whole.length);
    digits.scale = Math.max(digits.scale, fraction.length);
    digits.exponent ||= exponent !== undefined;
    if (whole.length > 18)
      digits.fitsBigint &&= !fraction && !exponent && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
    if (text.length <= 15 && !exponent) return;
    const significant = (number: string): string => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
    if (significant(String(Number(text))) !== significant(text)) digits.fitsDouble = false;
  }

  /** The same choice as for a column of text. */
  private numberType(): ColumnType {
    const { whole, scale, exponent, fitsBigint, fitsDouble } = this.digits;
    if (exponent || (scale > 10 && fitsDouble)) return { kind: fitsDouble ? 'double' : 'string' };
    if (scale === 0 && fitsBigint) return { kind: 'bigint' };
    return whole + scale > 38 ? { kind: 'string' } : { kind: 'decimal', precision: Math.max(18, whole + scale), scale };
  }

  /** Wraps what this shape has been so far. */
  private become(kind: 'array' | 'struct'): void {
    const inner = Object.assign(new Shape(this.context), this);
    this.fields = new Map(kind === 'struct' ? [[TEXT_FIELD, { name: TEXT_FIELD, shape: inner }]] : []);
    this.element = kind === 'array' ? inner : undefined;
    this.kind = kind;
    this.context.outdated = true;
  }

  private addOtherKind(value: NonNullable<Value>, kind: Kind): unknown {
    if (this.context.loose) {
      if (this.kind === 'array') return this.add([value]);
      if (kind === 'leaf') return this.add(new Map([[TEXT_FIELD, value]]));
      this.become(kind === 'array' ? 'array' : 'struct');
      return this.add(value);
    }
    // Only text holds both a number and an object.
    this.context.outdated ||= this.kind !== 'mixed';
    this.kind = 'mixed';
    return value instanceof Leaf ? value.text : asJson(value);
  }
}
