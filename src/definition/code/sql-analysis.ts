/** Finds what a query reads, from DuckDB's own parse tree. */
import { isContainer } from '../../common/data.js';
import { lineAt } from '../read/text-file.js';

/** Returns the JSON of DuckDB's `json_serialize_sql`. */
export type SqlParser = (sql: string) => Promise<string>;

export interface SqlReference {
  readonly name: string;
  /** The line is counted from 1 within the query. */
  readonly line: number;
}

export interface SqlMistake {
  readonly message: string;
  readonly hint: string;
  readonly line: number;
}

export interface SqlAnalysis {
  readonly mistake?: SqlMistake;
  /** The tables are named as written: `orders` or `shop.orders`. Names that the query defines itself are left out. */
  readonly tables: readonly SqlReference[];
  readonly tableFunctions: readonly SqlReference[];
}

/** DuckDB writes a number that overflows as a bare word. Strings are matched too, so as to be passed over. */
const NOT_JSON = /"(?:[^"\\]+|\\.)*"|-?Infinity|NaN/g;

interface Parsed {
  readonly error_type?: string;
  readonly error_message?: string;
  readonly position?: string;
  readonly statements?: readonly unknown[];
}

function mistakeIn(parsed: Parsed, sql: string): SqlMistake | undefined {
  if (parsed.error_type === 'parser') {
    const line = lineAt(sql, Number(parsed.position ?? 0));
    return { message: `The SQL does not parse: ${parsed.error_message}.`, hint: "The dialect is DuckDB's.", line };
  }
  if (parsed.statements?.length === 1) return undefined;
  const hint = /\bpivot/i.test(sql) ? "A PIVOT must list its values: ON x IN ('a', 'b')." : 'Write one SELECT.';
  return { message: 'The SQL must be a single query, which changes nothing.', hint, line: 1 };
}

/** Parses a query without running it, and lists the tables and table functions that it reads. */
export async function analyseSql(sql: string, parse: SqlParser): Promise<SqlAnalysis> {
  const parsed = JSON.parse(
    (await parse(sql)).replace(NOT_JSON, (text) => (text.startsWith('"') ? text : 'null')),
  ) as Parsed;
  const tables: SqlReference[] = [];
  const tableFunctions: SqlReference[] = [];
  const bytes = Buffer.from(sql);
  const lineOf = (node: Record<string, unknown>): number => {
    const location = Number(node.query_location);
    return location < bytes.length ? lineAt(bytes.toString('latin1'), location) : 1;
  };
  const lower = (name: unknown): string => String(name).toLowerCase();

  function walk(node: unknown, outer: readonly string[]): void {
    if (!isContainer(node)) return;
    const defined = [...outer];
    // A WITH name is visible to later ones and to the body, but in its own query only if that is recursive.
    const ctes = isContainer(node.cte_map) && Array.isArray(node.cte_map.map) ? node.cte_map.map : [];
    for (const cte of ctes as { key: string; value: unknown }[]) {
      walk(cte.value, defined);
      defined.push(lower(cte.key));
    }
    if (node.type === 'RECURSIVE_CTE_NODE') defined.push(lower(node.cte_name));
    if (node.type === 'BASE_TABLE') {
      const parts = [node.catalog_name, node.schema_name === 'recurring' ? '' : node.schema_name, node.table_name];
      const name = parts.filter(Boolean).join('.');
      if (!defined.includes(lower(name))) tables.push({ name, line: lineOf(node) });
    }
    if (node.type === 'TABLE_FUNCTION' && isContainer(node.function)) {
      tableFunctions.push({ name: lower(node.function.function_name), line: lineOf(node) });
    }
    for (const [key, child] of Object.entries(node)) if (key !== 'cte_map') walk(child, defined);
  }

  walk(parsed.statements, []);
  return { mistake: mistakeIn(parsed, sql), tables, tableFunctions };
}

const SELF_CONTAINED = new Set([
  'range',
  'generate_series',
  'unnest',
  'repeat',
  'repeat_row',
  'json_each',
  'json_tree',
]);

/** Lists the calls that read a file or the catalog directly. The job would not be rebuilt when that changed. */
export function untrackedReads({ tableFunctions }: SqlAnalysis): SqlMistake[] {
  return tableFunctions
    .filter(({ name }) => !SELF_CONTAINED.has(name))
    .map(({ name, line }) => ({
      message: `${name}() reads data whose changes Headrace cannot see.`,
      hint: 'Load that data as a table of its own, and name the table here.',
      line,
    }));
}
