/** Carries SQL over to DuckDB where it means the same there, and says why where it does not. */
import { taskVariables } from '../calendar/template.js';
import { messageOf } from '../common/errors.js';
import { identifier, literal } from '../common/sql.js';
import { analyseSql, untrackedReads } from '../definition/code/sql-analysis.js';
import { compileSql } from '../definition/code/sql-compile.js';
import { VAR_REFERENCE } from '../definition/code/variable-reference.js';
import type { Engine } from '../engines/duckdb/engine.js';
import { renderSql, SAMPLE_DAY } from '../model/sql-template.js';
import type { Conversion } from './conversion.js';
import type { Settings } from './settings.js';

const OTHER_NAMES = new Map(
  Object.entries({ nvl: 'coalesce', startswith: 'starts_with', endswith: 'ends_with', char_length: 'length' }),
);

/** DuckDB has functions of these names that take other arguments or give other results. */
const FALSE_FRIENDS = new Set(
  [
    'concat date_add date_diff date_sub datediff dayofweek weekday element_at hash log regexp_extract regexp_replace',
    'split to_timestamp array_position array_distinct make_timestamp left right flatten base64 decode encode',
  ].flatMap((names) => names.split(' ')),
);

/** The parser knows these, and the catalog does not. */
const BUILT_IN = ['unnest', 'count_star', 'date', 'current_date', 'current_timestamp', 'if', 'ifnull'];

const PIECES = /--.*|\/\*[^]*?\*\/|`(?:[^`]|``)*`|'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|<=>|\b\w+(?=\s*\()/g;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', '%': '\\%', _: '\\_' };

/** Spark quotes names in backticks, and text in either kind of quotes with backslashes for escapes. */
function respell(sql: string): string {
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

export class SqlTranslator {
  private known?: Promise<Set<string>>;

  constructor(private readonly engine: Engine) {}

  /** `sql` is in DuckDB's spelling. Nothing is run: it is only parsed. */
  async obstacle(sql: string, tables: readonly string[]): Promise<string | undefined> {
    let sample: string;
    try {
      sample = renderSql(compileSql(sql.replace(VAR_REFERENCE, 'x'), {}), taskVariables(SAMPLE_DAY));
    } catch (error) {
      return messageOf(error);
    }
    const tree = await this.engine.parse(sample);
    const analysis = await analyseSql(sample, async () => tree);
    const mistake = analysis.mistake ?? untrackedReads(analysis)[0];
    if (mistake) return mistake.message;
    const stranger = analysis.tables.find(({ name }) => !tables.includes(name));
    if (stranger) return `It reads ${stranger.name}, which is no table of this pipeline.`;
    if (/"type":"ARRAY_(EXTRACT|SLICE)"/.test(tree)) return 'DuckDB counts the elements of an array from 1.';
    if (/\bi?like\s+'[^']*\\[^']*'(?!\s*escape)/i.test(sample))
      return "LIKE needs ESCAPE '\\' for a backslash to escape.";
    const known = await (this.known ??= this.functions());
    for (const [, name = ''] of tree.matchAll(
      /"type":"(?:FUNCTION|WINDOW_AGGREGATE)"[^{}]*?"function_name":"(\w+)"/g,
    )) {
      if (FALSE_FRIENDS.has(name)) return `${name}() works differently in DuckDB.`;
      if (!known.has(name)) return `DuckDB has no ${name}().`;
    }
    return undefined;
  }

  private async functions(): Promise<Set<string>> {
    const rows = await this.engine.withSession({ timezone: 'UTC' }, (session) =>
      session.rows('select distinct function_name from duckdb_functions()'),
    );
    return new Set([...BUILT_IN, ...rows.map((row) => row.function_name as string)]);
  }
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
    : await conversion.surroundings.sql.obstacle(prefix + sql, tables);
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

/** The same for an expression. */
export function toExpression(
  conversion: Conversion,
  place: Settings,
  sql = String(place.value),
  options: SqlOptions = {},
): Promise<string> {
  return translate(conversion, place, sql, options, 'select ');
}
