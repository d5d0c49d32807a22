/** Works out one list of columns for files whose own columns change over time, and says what that assumes. */
import { abridge } from '../../common/words.js';
import { parseType, widenSpelled, type Column } from '../../model/column-type.js';
import { looseName } from '../../sources/records/names.js';

/** The columns of one file, in its own order. */
export interface FileColumns {
  readonly path: string;
  readonly columns: readonly Column[];
}

export type DeclaredColumns = Record<string, string | { type: string; from?: string[]; optional?: true }>;

/** A column of the table. It has several names if files have called it by several. */
interface Tracked {
  /** Its names, with the one that it had last at the end. */
  names: string[];
  readonly types: Set<string>;
  /** The paths of the files that have it. */
  readonly paths: Set<string>;
  readonly assumptions: string[];
}

function keyOf({ name }: Pick<Column, 'name'>): string {
  return looseName(name);
}

function lacking(columns: readonly Column[], others: readonly Column[]): Column[] {
  const keys = new Set(others.map(keyOf));
  return columns.filter((column) => !keys.has(keyOf(column)));
}

const NUMBER = /^(bigint|decimal|double)\b/;

/** Returns the type that holds the values of all these types, if any does. */
function widest(types: Iterable<string>): string | undefined {
  const known = [...types].filter((type) => type !== 'null');
  // A decimal never widens to a double by itself. But one file's floating-point numbers show that all of them are measurements.
  if (known.includes('double') && known.every((type) => NUMBER.test(type))) return 'double';
  return known.reduce<string | undefined>((all, type) => all && widenSpelled(all, type), 'null');
}

/** Whether a column that has gone may live on as one that has come. A change between text and another type speaks against it. */
function haveLikeTypes(a: Column, b: Column): boolean {
  const kinds = [a, b].map(({ type }) => parseType(type).kind);
  return (
    kinds.includes('null') ||
    (widest([a.type, b.type]) !== undefined && (kinds[0] === 'string') === (kinds[1] === 'string'))
  );
}

/** Whether one name has all the letters of the other in a row, as `Lat` and `Latitude` do. Two letters may do so by chance. */
function haveLikeNames(a: Column, b: Column): boolean {
  const letters = [a, b].map((column) => keyOf(column).replace(/[^\p{L}\p{N}]/gu, ''));
  const [shorter = '', longer = ''] = letters.sort((x, y) => x.length - y.length);
  return shorter === longer || (shorter.length > 2 && longer.includes(shorter));
}

/** Returns the columns among `changed` that stand in the same place of a file, which is told by the last unchanged one before them. */
function byPlace(file: readonly Column[], changed: readonly Column[]): Map<string, Column[]> {
  const places = new Map<string, Column[]>();
  let anchor = '';
  for (const column of file) {
    if (changed.includes(column)) places.set(anchor, [...(places.get(anchor) ?? []), column]);
    else anchor = keyOf(column);
  }
  return places;
}

/** Pairs the columns that have gone from a file with those that are new in the next: first by their names, and then by their places. */
function likelyRenames(before: readonly Column[], after: readonly Column[]): [Column, Column][] {
  const [gone, added] = [lacking(before, after), lacking(after, before)];
  const byName = gone.flatMap((old): [Column, Column][] => {
    const [successor, rival] = added.filter((one) => haveLikeNames(old, one));
    return successor && !rival ? [[old, successor]] : [];
  });
  const addedAt = byPlace(after, added);
  const inPlace = [...byPlace(before, gone)].flatMap(([place, olds]) => {
    const successors = addedAt.get(place) ?? [];
    return successors.length === olds.length
      ? olds.map((old, i): [Column, Column] => [old, successors[i] as Column])
      : [];
  });
  const paired = new Set(byName.flat());
  const pairs = [...byName, ...inPlace.filter((pair) => !pair.some((column) => paired.has(column)))];
  return pairs.filter(([old, successor]) => haveLikeTypes(old, successor));
}

/** Follows each column through the files, which are in the order of their dates. */
function track(files: readonly FileColumns[]): Tracked[] {
  const byKey = new Map<string, Tracked>();
  const shareAFile = (names: readonly string[], column: Column): boolean => {
    const keys = new Set([...names.map((name) => keyOf({ name })), keyOf(column)]);
    return files.some(({ columns }) => columns.filter((one) => keys.has(keyOf(one))).length > 1);
  };
  for (const [i, { path, columns }] of files.entries()) {
    for (const [old, successor] of likelyRenames(files[i - 1]?.columns ?? columns, columns)) {
      const tracked = byKey.get(keyOf(old)) as Tracked;
      if (byKey.has(keyOf(successor)) || shareAFile(tracked.names, successor)) continue;
      byKey.set(keyOf(successor), tracked);
      tracked.assumptions.push(
        `${old.name} was renamed ${successor.name} in ${path}, so they are one column. If they are two, declare each as optional.`,
      );
    }
    for (const column of columns) {
      const tracked = byKey.get(keyOf(column)) ?? { names: [], types: new Set(), paths: new Set(), assumptions: [] };
      byKey.set(keyOf(column), tracked);
      const spelling = tracked.names.find((name) => keyOf({ name }) === keyOf(column)) ?? column.name;
      tracked.names = [...tracked.names.filter((name) => name !== spelling), spelling];
      tracked.types.add(column.type);
      tracked.paths.add(path);
    }
  }
  return [...new Set(byKey.values())];
}

/** Says which files lack a column. */
function describeAbsence({ paths }: Tracked, files: readonly FileColumns[]): string {
  const has = files.map(({ path }) => paths.has(path));
  const [first, last] = [has.indexOf(true), has.lastIndexOf(true)];
  const gaps = files
    .slice(first, last)
    .filter(({ path }) => !paths.has(path))
    .map(({ path }) => path);
  return [
    first > 0 ? `is new in ${files[first]?.path}` : '',
    gaps.length > 0 ? `is missing from ${abridge(gaps, 3)}` : '',
    last < files.length - 1 ? `is gone after ${files[last]?.path}` : '',
  ]
    .filter(Boolean)
    .join(' and ');
}

/** Returns the columns to declare so that every one of the files loads, and a sentence for each thing that this assumes. */
export function reconcileColumns(files: readonly FileColumns[]): { columns: DeclaredColumns; assumptions: string[] } {
  const declared: [string, DeclaredColumns[string]][] = [];
  const assumptions: string[] = [];
  for (const tracked of track(files)) {
    const names = tracked.names.toReversed();
    const [name, type] = [names[0] as string, widest(tracked.types) ?? 'string'];
    // A column that has had no value yet is left to be inferred once it has.
    if (/\bnull\b/.test(type)) continue;
    const isOptional = tracked.paths.size < files.length;
    assumptions.push(...tracked.assumptions);
    if (isOptional)
      assumptions.push(`${name} is optional, and NULL where a file lacks it: it ${describeAbsence(tracked, files)}.`);
    const seen = [...tracked.types].filter((one) => one !== 'null');
    if (type === 'string' && seen.length > 1)
      assumptions.push(`${name} is text, since the files disagree on its type: ${seen.join(', ')}.`);
    if (type === 'double' && seen.length > 1)
      assumptions.push(
        `${name} is a double, which rounds to about 16 digits, since some files have floating-point numbers in it.`,
      );
    const keys = { ...(names.length > 1 && { from: names }), ...(isOptional && { optional: true as const }) };
    declared.push([name, Object.keys(keys).length > 0 ? { type, ...keys } : type]);
  }
  return { columns: Object.fromEntries(declared), assumptions };
}
