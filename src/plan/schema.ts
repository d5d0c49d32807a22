/** A table's schema is never stored as such. It is what its current versions have between them. */
import { findByName, formatType, parseType, widenStored, type Column, type ColumnType } from '../model/column-type.js';

export interface SchemaChange {
  /** A nested field is named by its path. */
  readonly column: string;
  readonly change: 'added' | 'removed' | 'retyped';
  readonly from?: string;
  readonly to?: string;
}

export interface MergedColumn extends Column {
  /** No type holds all of its values but text. This lasts while a table is rebuilt with a new type. */
  readonly conflicted?: boolean;
}

/** Every column of these lists, in order of first appearance, with a type that holds all of its values. */
export function mergeColumns(lists: Iterable<readonly Column[]>): MergedColumn[] {
  const merged = new Map<string, MergedColumn>();
  // The ledger gives versions with equal columns the same list, so this visits each schema once.
  for (const columns of new Set(lists)) {
    for (const column of columns) {
      const key = column.name.toLowerCase();
      const known = merged.get(key) ?? column;
      const type = widenStored(known.type, column.type);
      merged.set(key, type === undefined ? { ...known, type: 'string', conflicted: true } : { ...known, type });
    }
  }
  return [...merged.values()];
}

/** Whether two lists have the same columns, types and order. */
export function sameColumns(a: readonly Column[], b: readonly Column[]): boolean {
  return a.length === b.length && a.every(({ name, type }, i) => b[i]?.name === name && b[i].type === type);
}

/** The first of `columns` whose type cannot be widened to meet that of its namesake in `others`. */
export function findConflict(
  columns: readonly Column[],
  others: readonly Column[],
): { column: Column; other: Column } | undefined {
  for (const column of columns) {
    const other = findByName(others, column.name);
    if (other && widenStored(other.type, column.type) === undefined) return { column, other };
  }
  return undefined;
}

function compareFields(before: readonly Column[], after: readonly Column[], prefix: string): SchemaChange[] {
  const fieldsOf = (type: ColumnType): Column[] | undefined => {
    if (type.kind === 'array') return fieldsOf(type.element);
    return type.kind === 'struct'
      ? type.fields.map((field) => ({ name: field.name, type: formatType(field.type) }))
      : undefined;
  };
  const changes = after.flatMap(({ name, type }): SchemaChange[] => {
    const column = prefix + name;
    const from = findByName(before, name)?.type;
    if (from === undefined) return [{ column, change: 'added', to: type }];
    if (from === type || from === 'null' || type === 'null') return [];
    const [was, is] = [fieldsOf(parseType(from)), fieldsOf(parseType(type))];
    return was && is ? compareFields(was, is, `${column}.`) : [{ column, change: 'retyped', from, to: type }];
  });
  const removed = before.filter(({ name }) => !findByName(after, name));
  return [
    ...changes,
    ...removed.map(({ name, type }): SchemaChange => ({ column: prefix + name, change: 'removed', from: type })),
  ];
}

/** How one list of columns differs from another. Their order is no change. */
export function schemaChanges(before: readonly Column[], after: readonly Column[]): SchemaChange[] {
  return compareFields(before, after, '');
}

/** Says what became of a column. */
export function describeSchemaChange({ column, change, from, to }: SchemaChange): string {
  if (change === 'retyped') return `column ${column} changed from ${from} to ${to}`;
  if (change === 'removed') return `column ${column} is gone, and reads as NULL`;
  return `column ${column} (${to === 'null' ? 'empty so far' : to}) was added`;
}
