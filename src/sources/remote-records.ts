/** Rows from a database, a topic or a module go the way of a file's records, but are never spoken of as a file. */
import { HeadraceError, type ErrorCode } from '../common/errors.js';
import type { Relation } from '../engines/duckdb/relation.js';
import type { Records } from './formats/format.js';
import { typedRecords } from './formats/parquet/read.js';
import { PROBLEM_COLUMN } from './remote.js';

const HINTS: Partial<Record<ErrorCode, string>> = {
  TOO_MANY_REJECTED:
    "Correct the rows in the source, declare the column's type or format, or allow bad rows with maxRejected. Query <table>__rejected to see them all.",
  MISSING_COLUMN: "Name the source's column with from, or declare the column with optional: true.",
};

/** The records of what a source has fetched. A row that has a value in {@link PROBLEM_COLUMN} is a bad one. */
export function fetchedRecords({ sql, columns }: Relation): Records {
  const own = columns.filter(({ name }) => name !== PROBLEM_COLUMN);
  if (own.length === columns.length) return typedRecords({ sql, columns });
  const all = typedRecords({ sql, columns: [...own, { name: PROBLEM_COLUMN, type: 'string' }] });
  const problem = `c${own.length}`;
  return {
    columns: all.columns.slice(0, -1),
    slowPath: async () =>
      `select * exclude (${problem}) replace (${problem} as _problem) from (${await all.slowPath()})`,
  };
}

/** The error for a value of the source `name` that no column holds, of which DuckDB has told in `cause`. */
export function badSourceValue(name: string, cause: HeadraceError): HeadraceError {
  return new HeadraceError('BAD_VALUE', {
    message: `${name}: ${cause.message.replace(/^[\w ]+ Error: /, '')}`,
    hint: 'Declare the column under columns, or correct the value in the source. What was loaded is kept.',
    cause,
  });
}

/** Rewords an error from the reading of fetched records, which would otherwise ask for a file to be corrected. */
export function blameSource(name: string, error: unknown): unknown {
  if (!(error instanceof HeadraceError)) return error;
  if (error.code === 'BAD_FILE' && error.cause instanceof HeadraceError) return badSourceValue(name, error.cause);
  const hint = /\bfiles?\b|\bread\./.test(error.hint) ? HINTS[error.code] : undefined;
  // The error keeps its class, by which the rejected rows are found.
  return hint === undefined ? error : Object.assign(error, { hint });
}
