/** Matches a file's columns to the table's. */
import { HeadraceError } from '../../common/errors.js';
import { abridge, nearest } from '../../common/words.js';
import { findByName, sameName } from '../../model/column-type.js';
import { namesInSource, type DeclaredColumn } from '../../model/declared-column.js';
import type { Cast } from '../../quality/casts.js';
import { badFile, type Expected, type Records } from '../formats/format.js';
import { positions, uniqueName, type Named } from './names.js';

/** The error for a source that lacks columns. Its hint names a similar one, if the source has any. */
export function missingColumns(source: string, missing: readonly string[], records: Records): HeadraceError {
  const present = records.columns.map(({ name }) => name);
  const similar = nearest(missing[0] ?? '', present);
  const check = records.settings?.includes('delimiter') ? 'Check read.header and read.delimiter' : 'Check the source';
  return new HeadraceError('MISSING_COLUMN', {
    message: `${source} has no column ${abridge(missing.map((name) => `"${name}"`))}. Its columns are: ${abridge(present, 20)}.`,
    hint: similar
      ? `Is "${similar}" meant? If so, list it under the column's from.`
      : `${check}, list the column's other name under from, or declare it with optional: true.`,
  });
}

/** The position of each of the table's columns among the source's, by the table's name for it. */
export function locateColumns(
  source: string,
  present: readonly Named[],
  columns: readonly DeclaredColumn[],
): Map<string, number> {
  const at = positions(present, columns.flatMap(namesInSource));
  const located = new Map<string, number>();
  for (const column of columns) {
    const [first, second] = namesInSource(column).flatMap((name) => at.get(name) ?? []);
    if (first === undefined) continue;
    if (second !== undefined)
      throw badFile(
        source,
        `has both "${present[first]?.name}" and "${present[second]?.name}", and either could be the column ${column.name}`,
        'Leave one of the two out of its from, or declare a column for each.',
      );
    located.set(column.name, first);
  }
  return located;
}

/** Declared columns come first, in their order, then those of earlier files, then new ones. Their types are provisional. */
export function matchColumns(source: string, records: Records, { declared, known }: Expected): Cast[] {
  const inferred = known.filter(({ name }) => !findByName(declared, name));
  const at = locateColumns(source, records.columns, [...declared, ...inferred]);
  const from = (i: number | undefined): Cast['from'] => {
    const column = i === undefined ? undefined : records.columns[i];
    return column && { ...column, sql: `c${i}`, isTyped: column.hasTypedValues ? `c${i}_typed` : undefined };
  };

  const own = [...declared.filter(({ added }) => !added), ...inferred];
  // A file with none of the table's columns is some other file.
  const missing = own.some(({ name }) => at.has(name))
    ? declared.filter(({ name, optional }) => !at.has(name) && !optional)
    : own;
  if (missing.length > 0 && records.columns.length > 0)
    throw missingColumns(
      source,
      missing.map((column) => namesInSource(column).join('" or "')),
      records,
    );

  const matched = new Set(at.values());
  const others = [...records.columns.entries()].filter(([i]) => !matched.has(i));
  const isRenamed = (column: DeclaredColumn, name: string): boolean =>
    column.from !== undefined && sameName(column.name, name);
  const [, hidden] = others.find(([, { name }]) => declared.some((column) => isRenamed(column, name))) ?? [];
  if (hidden)
    throw badFile(
      source,
      `has a column "${hidden.name}" besides the one that is given that name`,
      'Rename that one too, with from.',
    );
  const taken = new Set([...declared, ...inferred].map(({ name }) => name.toLowerCase()));
  return [
    ...declared.map(({ name, type, format, round }) => ({
      from: from(at.get(name)),
      to: { name, type },
      format,
      round,
    })),
    ...inferred
      .filter(({ name }) => at.has(name) || records.columns.length === 0)
      .map(({ name, type }) => ({ from: from(at.get(name)), to: { name, type }, inferred: true })),
    ...others.map(([i, { name }]) => ({
      from: from(i),
      to: { name: uniqueName(name, taken), type: 'null' },
      inferred: true,
    })),
  ];
}

/** The column that the table has for one name of a file, before the file's other names are known. */
export function expectedColumn({ declared, known }: Expected, name: string): DeclaredColumn | undefined {
  const columns: DeclaredColumn[] = [...declared, ...known];
  const [match] = positions([{ name }], columns.flatMap(namesInSource)).keys();
  return columns.find((column) => match !== undefined && namesInSource(column).includes(match));
}
