/** Holds a result to the columns that its table declares. */
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { abridge, suggest } from '../../common/words.js';
import type { Relation } from '../../engines/duckdb/relation.js';
import { findByName, type Column } from '../../model/column-type.js';
import type { ExtraColumns } from '../../model/contract.js';
import type { DeclaredColumn } from '../../model/declared-column.js';
import { castStrictly } from '../../quality/casts.js';
import { withDate, type Rows } from './rows.js';

/**
 * Fails if a declared column is missing. A result without any columns, as code that returns no rows gives, lacks none.
 */
export function requireDeclared(columns: readonly Column[], declared: readonly DeclaredColumn[]): void {
  const missing = declared.find(({ name, optional }) => !optional && !findByName(columns, name));
  if (!missing || columns.length === 0) return;
  const hint = suggest(
    missing.name,
    columns.map(({ name }) => name),
  );
  throw new HeadraceError('MISSING_COLUMN', {
    message: `The result lacks the declared column "${missing.name}".`,
    hint,
  });
}

/** Puts the declared columns first, each cast exactly to its type. */
export function asDeclared(relation: Relation, declared: readonly DeclaredColumn[]): Relation {
  if (declared.length === 0) return relation;
  requireDeclared(relation.columns, declared);
  const from = (column?: Column): { sql: string; type: string } | undefined =>
    column && { sql: identifier(column.name), type: column.type };
  const casts = declared.map(({ name, type, format }) => ({
    from: from(findByName(relation.columns, name)),
    to: { name, type },
    format,
  }));
  const others = relation.columns.filter(({ name }) => !findByName(declared, name));
  return castStrictly(relation.sql, [...casts, ...others.map((column) => ({ from: from(column), to: column }))]);
}

/** Keeps, drops or refuses the columns that are not declared. `subject` starts the error's sentence. */
export function limitColumns(rows: Rows, declared: readonly Column[], extra: ExtraColumns, subject: string): Rows {
  const columns = rows.columns.filter(({ name }) => findByName(declared, name));
  if (extra === 'keep' || columns.length === rows.columns.length) return rows;
  if (extra === 'drop') return { sql: withDate({ ...rows, columns }, undefined).sql, columns };
  const names = rows.columns.filter((column) => !columns.includes(column)).map(({ name }) => name);
  throw new HeadraceError('SCHEMA_CONFLICT', {
    message: `${subject} has columns that are not declared: ${abridge(names, 20)}.`,
    hint: 'Declare them, or set extraColumns to keep or drop.',
  });
}
