/** Carries SQL over to DuckDB where it means the same there, and says why where it does not. */
import { identifier, literal } from '../common/sql.js';
import type { Conversion } from './conversion.js';
import type { Settings } from './settings.js';

const OTHER_NAMES = new Map(
  Object.entries({ nvl: 'coalesce', startswith: 'starts_with', endswith: 'ends_with', char_length: 'length' }),
);

const PIECES = /--.*|\/\*[^]*?\*\/|`(?:[^`]|``)*`|'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|<=>|\b\w+(?=\s*\()/g;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', '%': '\\%', _: '\\_' };

/**
 * Respells Spark's SQL for DuckDB. Spark quotes names in backticks, and text in either kind of quotes with backslashes
 * for escapes.
 */
export function respell(sql: string): string {
  return sql.replace(PIECES, (piece) => {
    const inner = piece.slice(1, -1);
    if (piece.startsWith('`')) return identifier(inner.replaceAll('``', '`'));
    if (piece === '<=>') return ' is not distinct from ';
    if (!/^['"]/.test(piece)) return OTHER_NAMES.get(piece.toLowerCase()) ?? piece;
    return literal(
      inner.replace(/\\(u[\da-f]{4}|[^])/gi, (_, code: string) =>
        code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
      ),
    );
  });
}

export interface SqlOptions {
  /** Polars quotes as DuckDB does. */
  readonly dialect?: 'spark' | 'polars';
  /** The tables that it may name. */
  readonly tables?: readonly string[];
}

async function translate(
  conversion: Conversion,
  place: Settings,
  written: string,
  { dialect = 'spark', tables = [] }: SqlOptions,
  prefix: string,
): Promise<string> {
  const sql = (dialect === 'spark' ? respell(written) : written).trim();
  const obstacle = conversion.holdsPassword(sql)
    ? 'It holds a password.'
    : await conversion.context.sql.obstacle(prefix + sql, tables);
  if (obstacle !== undefined)
    return (prefix ? '' : 'select ') + conversion.unfinished(place, `Rewrite it in DuckDB's SQL. ${obstacle}`, written);
  place.take();
  if (/(\bas\s+|::\s*)(\w*int(eger)?|long|short|timestamp)\s*(\)|,|$)/im.test(sql)) {
    const differences = "rounds to a whole number, drops a timestamp's offset, and fails on a value that does not fit";
    place.note('review', `Converted, but a cast in DuckDB ${differences}.`);
  }
  return sql;
}

/** The query in DuckDB's SQL, or one that fails until it is filled in. */
export function toQuery(conversion: Conversion, place: Settings, sql: string, options: SqlOptions): Promise<string> {
  return translate(conversion, place, sql, options, '');
}

/** Returns the expression in DuckDB's SQL, or one that fails until it is filled in. */
export function toExpression(
  conversion: Conversion,
  place: Settings,
  sql = String(place.value),
  options: SqlOptions = {},
): Promise<string> {
  return translate(conversion, place, sql, options, 'select ');
}
