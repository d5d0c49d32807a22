/** Another tool's settings. Reading a key marks it, so that whatever no converter has read can be listed. */
import { isContainer } from '../common/data.js';
import { describePath, type Path } from '../definition/problems.js';
import type { Note, NoteKind } from './notes.js';

type Scalar = string | number | boolean;

/** What the places of one input share. */
interface Reading {
  readonly fileOf: (path: Path) => string;
  readonly notes: Note[];
  readonly taken: Set<string>;
}

function isScalar(value: unknown): value is Scalar {
  return ['string', 'number', 'boolean'].includes(typeof value);
}

/** An empty value says no more than an absent one. */
function isEmpty(value: unknown): boolean {
  return isContainer(value) ? Object.values(value).every(isEmpty) : (value ?? '') === '';
}

/** One place in another tool's settings: a value, or a key that is absent. */
export class Settings {
  private constructor(
    /** Looking at the raw value does not mark it as read. */
    readonly value: unknown,
    private readonly path: Path,
    private readonly reading: Reading,
    private readonly defaults?: Settings,
  ) {}

  /** Returns the root of an input. `fileOf` tells which file a key was written in. */
  static of(value: unknown, fileOf: Reading['fileOf'], notes: Note[]): Settings {
    return new Settings(value, [], { fileOf, notes, taken: new Set() });
  }

  get exists(): boolean {
    return !isEmpty(this.value);
  }

  get file(): string {
    return this.reading.fileOf(this.path);
  }

  get key(): string {
    return describePath(this.path);
  }

  /** These settings, with `defaults` for what they leave out. */
  over(defaults: Settings): Settings {
    if (!this.exists) return defaults.exists ? defaults : this;
    // A value that is overridden has been dealt with.
    if (isScalar(defaults.value)) defaults.take();
    return new Settings(this.value, this.path, this.reading, defaults);
  }

  /** The first of these keys that has a value. Dots lead further down. */
  at(...spellings: [string, ...string[]]): Settings {
    const places = spellings.map((key) => key.split('.').reduce<Settings>((place, part) => place.child(part), this));
    return places.find(({ exists }) => exists) ?? (places[0] as Settings);
  }

  /** Returns the keys below this place, with those that only the defaults have. */
  entries(): [string, Settings][] {
    const keys = [this.defaults?.value, this.value].flatMap((one) => (isContainer(one) ? Object.keys(one) : []));
    return [...new Set(keys)].map((key) => [key, this.child(key)]);
  }

  /** Every value below, by its dotted name. */
  leaves(): [string, Settings][] {
    return this.entries().flatMap(([key, place]): [string, Settings][] =>
      isContainer(place.value) && !Array.isArray(place.value)
        ? place.leaves().map(([rest, leaf]) => [`${key}.${rest}`, leaf])
        : [[key, place]],
    );
  }

  /** Returns the items of a list. A single value counts as a list of one. */
  items(): Settings[] {
    if (!Array.isArray(this.value)) return this.exists ? [this] : [];
    return this.value.map((item, i) => new Settings(item, [...this.path, i], this.reading));
  }

  /**
   * Reads a single value. With this and the methods below, a value of another kind than the one asked for stays unread.
   */
  scalar(): Scalar | undefined {
    return this.as((value) => value);
  }

  /** Reads the value as text. */
  text(): string | undefined {
    return this.as(String);
  }

  /** Reads a list of texts, or a single one as a list. */
  texts(): string[] {
    return this.items().flatMap((item) => item.text() ?? []);
  }

  /** Reads a whole number, which may be written as text. */
  integer(): number | undefined {
    return this.as((value) => (/^-?\d+$/.test(String(value).trim()) ? Number(value) : undefined));
  }

  /** Reads a boolean in any of its usual spellings. */
  flag(): boolean | undefined {
    return this.oneOf({ true: true, yes: true, on: true, false: false, no: false, off: false });
  }

  /** The meaning of a word, in any case. */
  oneOf<const T>(meanings: Readonly<Record<string, T>>): T | undefined {
    return this.as((value) => new Map(Object.entries(meanings)).get(String(value).trim().toLowerCase()));
  }

  /** Marks this place and everything below it as read. */
  take(): void {
    this.reading.taken.add(JSON.stringify(this.path));
    this.defaults?.take();
  }

  /** Lists this place in the notes, whether or not it has a value. */
  note(kind: NoteKind, message: string): void {
    this.take();
    this.reading.notes.push({ kind, file: this.file, key: this.key, message });
  }

  /** Lists those of the keys below that are there. */
  noteEach(kind: NoteKind, messages: Readonly<Record<string, string>>): void {
    for (const [keys, message] of Object.entries(messages))
      for (const place of keys.split(' ').map((key) => this.at(key))) if (place.exists) place.note(kind, message);
  }

  /** Lists this place, if it has a value, as one that has no effect for the reason given. */
  unused(reason: string): void {
    if (this.exists) this.note('unneeded', reason);
  }

  /** The values at or below this place that have been neither read nor listed. */
  unread(): Settings[] {
    if (!this.exists || this.reading.taken.has(JSON.stringify(this.path))) return [];
    if (!isContainer(this.value)) return [this];
    if (!Array.isArray(this.value)) return Object.keys(this.value).flatMap((key) => this.child(key).unread());
    return this.items().flatMap((item) => item.unread());
  }

  private child(key: string): Settings {
    const value = isContainer(this.value) && Object.hasOwn(this.value, key) ? this.value[key] : undefined;
    const own = new Settings(value, [...this.path, key], this.reading);
    return this.defaults ? own.over(this.defaults.child(key)) : own;
  }

  private as<T>(convert: (value: Scalar) => T | undefined): T | undefined {
    const found = isScalar(this.value) && this.exists ? convert(this.value) : undefined;
    if (found !== undefined) this.take();
    return found;
  }
}
