import { taskVariables } from '../calendar/template.js';
import { messageOf } from '../common/errors.js';
import { analyseSql, untrackedReads } from '../definition/code/sql-analysis.js';
import { compileSql } from '../definition/code/sql-compile.js';
import { VAR_REFERENCE } from '../definition/code/variable-reference.js';
import type { Engine } from '../engines/duckdb/engine.js';
import { renderSql, SAMPLE_DAY } from '../model/sql-template.js';

/** DuckDB has functions of these names that take other arguments or give other results. */
const INCOMPATIBLE_FUNCTIONS = new Set(
  [
    'concat date_add date_diff date_sub datediff dayofweek weekday element_at hash log regexp_extract regexp_replace',
    'split to_timestamp array_position array_distinct make_timestamp left right flatten base64 decode encode',
  ].flatMap((names) => names.split(' ')),
);

/** The parser knows these, and the catalog does not. */
const BUILT_IN = ['unnest', 'count_star', 'date', 'current_date', 'current_timestamp', 'if', 'ifnull'];

/** Tells whether a query can run in DuckDB with the meaning that it had. */
export class SqlChecker {
  private known?: Promise<Set<string>>;

  constructor(private readonly engine: Engine) {}

  /** Returns the reason why `sql`, already in DuckDB's spelling, cannot be carried over. The query is parsed, never run. */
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
    const unknownTable = analysis.tables.find(({ name }) => !tables.includes(name));
    if (unknownTable) return `It reads ${unknownTable.name}, which is no table of this pipeline.`;
    if (/"type":"ARRAY_(EXTRACT|SLICE)"/.test(tree)) return 'DuckDB counts the elements of an array from 1.';
    if (/\bi?like\s+'[^']*\\[^']*'(?!\s*escape)/i.test(sample))
      return "LIKE needs ESCAPE '\\' for a backslash to escape.";
    const known = await (this.known ??= this.functions());
    for (const [, name = ''] of tree.matchAll(
      /"type":"(?:FUNCTION|WINDOW_AGGREGATE)"[^{}]*?"function_name":"(\w+)"/g,
    )) {
      if (INCOMPATIBLE_FUNCTIONS.has(name)) return `${name}() works differently in DuckDB.`;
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
