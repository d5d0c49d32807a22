/** Shaping has two halves, between which a table's rules and protection come: what changes rows, and what picks columns. */
import type { Variables } from '../calendar/expression.js';
import { HeadraceError } from '../common/errors.js';
import { identifier } from '../common/sql.js';
import { suggest } from '../common/words.js';
import { selectList } from '../engines/duckdb/relation.js';
import { sameName } from '../model/column-type.js';
import type { Shaping } from '../model/pipeline.js';
import { renderSql } from '../model/sql-template.js';

/** A query and the names of its columns. */
export interface Named {
  readonly sql: string;
  readonly names: readonly string[];
}

/** Fails unless every wanted column is among `names`. `key` is the setting that asks for them. */
export function requireColumns(key: string, wanted: readonly string[], names: readonly string[]): void {
  const unknown = wanted.find((one) => !names.some((name) => sameName(name, one)));
  if (unknown === undefined) return;
  throw new HeadraceError('MISSING_COLUMN', {
    message: `${key} names the column "${unknown}", which the rows do not have.`,
    hint: suggest(unknown, names),
  });
}

/** Whether shaping may leave fewer rows than it was given. */
export function removesRows(shaping: Shaping | undefined): boolean {
  return shaping !== undefined && (shaping.filters.length > 0 || shaping.distinct !== undefined);
}

function staying(names: readonly string[], { select, drop = [] }: Shaping, always: readonly string[]): string[] {
  requireColumns('select', select ?? [], names);
  const kept = (select ?? names).filter((name) => !drop.some((other) => sameName(other, name)));
  return [...kept, ...always.filter((name) => !kept.some((other) => sameName(other, name)))];
}

/** `transformations`, `filters` and `distinct`, in that order. A column that is dropped need not be there. */
export function changeRows(
  { sql, names }: Named,
  shaping: Shaping,
  variables: Variables,
  always: readonly string[] = [],
): Named {
  for (const { column, sql: template } of shaping.transformations) {
    if (template && !names.some((name) => sameName(name, column))) names = [...names, column];
    if (!template) names = names.filter((name) => !sameName(name, column));
    const item = (name: string): string =>
      (template && sameName(name, column) ? `(${renderSql(template, variables)}) as ` : '') + identifier(name);
    sql = `select ${selectList(names.map(item))} from (${sql})`;
  }
  const { filters, select, drop } = shaping;
  // Rows that differ only in columns which are left out afterwards are repeats too.
  const distinct =
    shaping.distinct?.length === 0 && (select ?? drop) ? staying(names, shaping, always) : shaping.distinct;
  if (filters.length > 0)
    sql = `select * from (${sql}) where ${filters.map((filter) => `(${renderSql(filter, variables)})`).join(' and ')}`;
  if (distinct?.length === 0) sql = `select distinct * from (${sql})`;
  else if (distinct) {
    requireColumns('distinct', distinct, names);
    const order = names.map((name) => `${identifier(name)} desc nulls last`).join(', ');
    sql = `from (${sql}) qualify row_number() over (partition by ${distinct.map(identifier).join(', ')} order by ${order}) = 1`;
  }
  return { sql, names };
}

/** The name that a column has after `rename`. */
export function renamed(name: string, shaping: Shaping | undefined): string {
  return shaping?.rename?.find(([from]) => sameName(from, name))?.[1] ?? name;
}

/** `select`, `drop` and `rename`, in that order. The columns `always` stay whatever those say. */
export function pickColumns({ sql, names }: Named, shaping: Shaping, always: readonly string[] = []): Named {
  const { rename = [] } = shaping;
  const kept = staying(names, shaping, always);
  requireColumns(
    'rename',
    rename.map(([from]) => from),
    kept,
  );
  const after = kept.map((name) => renamed(name, shaping));
  const twin = after.find((name, i) => after.slice(0, i).some((other) => sameName(other, name)));
  if (twin !== undefined) {
    const message = `rename would leave two columns called "${twin}".`;
    throw new HeadraceError('SCHEMA_CONFLICT', { message, hint: 'Drop or rename the other one.' });
  }
  const items = kept.map((name, i) => `${identifier(name)} as ${identifier(after[i] as string)}`);
  return { sql: `select ${selectList(items)} from (${sql})`, names: after };
}

/** Applies both halves at once, for a job that has nothing to do between them. */
export function shape(rows: Named, shaping: Shaping, variables: Variables, always?: readonly string[]): Named {
  return pickColumns(changeRows(rows, shaping, variables, always), shaping, always);
}
