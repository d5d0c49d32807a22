/** Finds what a query reads, from DuckDB's own parse tree. */
import { lineAt } from '../read/text-file.js';
import { lineOfNode, nodesOf, parseSql, tableNameOf, type SqlParser, type SqlTree } from './sql-tree.js';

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
  readonly tree: SqlTree;
  readonly mistake?: SqlMistake;
  /** The tables are named as written: `orders` or `shop.orders`. Names that the query defines itself are left out. */
  readonly tables: readonly SqlReference[];
  readonly tableFunctions: readonly SqlReference[];
}

function mistakeIn({ sql, ...parsed }: SqlTree): SqlMistake | undefined {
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
  const tree = await parseSql(sql, parse);
  const tables: SqlReference[] = [];
  const tableFunctions: SqlReference[] = [];
  for (const { node, scope } of nodesOf(tree)) {
    if (node.type === 'BASE_TABLE' && !scope.defined.has(tableNameOf(node).toLowerCase()))
      tables.push({ name: tableNameOf(node), line: lineOfNode(tree, node) });
    if (node.type === 'TABLE_FUNCTION' && node.function)
      tableFunctions.push({ name: String(node.function.function_name).toLowerCase(), line: lineOfNode(tree, node) });
  }
  return { tree, mistake: mistakeIn(tree), tables, tableFunctions };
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
