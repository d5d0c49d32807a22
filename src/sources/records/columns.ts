/** Matches a file's columns to the table's, and settles the type of each. */
import { HeadraceError } from '../../common/errors.js';
import { abridge, nearest } from '../../common/words.js';
import type { Session } from '../../engines/duckdb/session.js';
import { findByName, widenSpelled, type Column } from '../../model/column-type.js';
import type { DeclaredColumn } from '../../model/declared-column.js';
import type { Cast } from '../../quality/casts.js';
import { inferTypes } from '../../quality/infer.js';
import { badFile, type Expected, type Records } from '../formats/format.js';

/** `Order ID`, `order_id` and `orderId` are one column. */
export function looseName(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_.-]/g, '');
}

/** For each of the table's names, the position of its column in the file. Exact names are matched first. */
export function positions(file: readonly Column[], names: readonly string[]): Map<string, number> {
  const found = new Map<string, number>();
  const taken = new Set<number>();
  for (const key of [(name: string) => name.toLowerCase(), looseName]) {
    const free = new Map(file.flatMap(({ name }, i) => (taken.has(i) ? [] : [[key(name), i] as const])).reverse());
    for (const name of names) {
      const at = found.has(name) ? undefined : free.get(key(name));
      if (at === undefined || taken.has(at)) continue;
      found.set(name, at);
      taken.add(at);
    }
  }
  return found;
}

/** The error for a file that lacks columns. Its hint names a similar one, if the file has any. */
export function missingColumns(file: string, missing: readonly string[], present: readonly string[]): HeadraceError {
  const similar = nearest(missing[0] ?? '', present);
  return new HeadraceError('MISSING_COLUMN', {
    message: `${file} has no column ${abridge(missing.map((name) => `"${name}"`))}. Its columns are: ${abridge(present, 20)}.`,
    hint: similar
      ? `Is "${similar}" meant? Correct the file or the definition.`
      : 'Correct the file, set read.header or read.delimiter, or declare the column with optional: true.',
  });
}

/** Declared columns come first, in their order, then those of earlier files, then new ones. Their types are provisional. */
export function matchColumns(file: string, records: Records, { declared, known }: Expected): Cast[] {
  const inferred = known.filter(({ name }) => !findByName(declared, name));
  const inFile = (column: DeclaredColumn): string => column.from ?? column.name;
  const at = positions(records.columns, [...declared, ...inferred].map(inFile));
  const from = (i: number | undefined): Cast['from'] =>
    i === undefined ? undefined : { type: 'null', ...records.columns[i], sql: `c${i}` };

  const own = declared.filter(({ added }) => !added);
  const missing =
    // A file with none of the table's columns is some other file.
    [...own, ...inferred].some((column) => at.has(inFile(column)))
      ? declared.filter((column) => !at.has(inFile(column)) && !column.optional)
      : [...own, ...inferred];
  if (missing.length > 0 && records.columns.length > 0) {
    throw missingColumns(
      file,
      missing.map(inFile),
      records.columns.map(({ name }) => name),
    );
  }
  const matched = new Set(at.values());
  const hidden = records.columns.find(({ name }, i) => !matched.has(i) && findByName(declared, name));
  if (hidden)
    throw badFile(
      file,
      `has a column "${hidden.name}" besides the one that is given that name`,
      'Rename that one too, with from.',
    );
  const isThere = ({ name }: Column): boolean => at.has(name) || records.columns.length === 0;
  return [
    ...declared.map(({ name, type, format, from: own = name }) => ({
      from: from(at.get(own)),
      to: { name, type },
      format,
    })),
    ...inferred
      .filter(isThere)
      .map(({ name, type }) => ({ from: from(at.get(name)), to: { name, type }, inferred: true })),
    ...records.columns.flatMap(({ name }, i) =>
      matched.has(i) ? [] : [{ from: from(i), to: { name, type: 'null' }, inferred: true }],
    ),
  ];
}

/** Gives a type to each undeclared column that has none. With `widen`, also grows those that the values have outgrown. */
export async function settleTypes(
  session: Session,
  sql: string,
  casts: readonly Cast[],
  widen: boolean,
): Promise<Cast[]> {
  const isText = ({ from, to }: Cast): boolean =>
    from?.type === 'string' && (from.untyped === true || to.type !== 'null');
  const unsure = casts.filter(
    (cast) => cast.inferred && isText(cast) && (cast.to.type === 'null' || (widen && cast.to.type !== 'string')),
  );
  const types = await inferTypes(
    session,
    sql,
    unsure.map(({ from, to }) => ({ sql: from?.sql ?? 'null', known: to.type })),
  );
  return casts.map((cast) => {
    if (!cast.inferred || !cast.from) return cast;
    const type = isText(cast) ? types[unsure.indexOf(cast)] : widenSpelled(cast.to.type, cast.from.type);
    return { ...cast, to: { name: cast.to.name, type: type ?? cast.to.type } };
  });
}
