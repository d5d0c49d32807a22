/** Read-only queries through Athena. */
import { usageError } from '../../common/errors.js';
import { poll } from '../../common/retry.js';
import { bareStatement, sqlTokens } from '../../common/sql.js';
import type { Row } from '../duckdb/values.js';
import { AthenaClient, type AthenaPlace } from './client.js';

export interface AthenaTarget extends AthenaPlace {
  /** The Glue database of each pipeline, by its name in lower case. */
  readonly databases: ReadonlyMap<string, string>;
}

/** Athena's dialect is not DuckDB's, so this goes by the first word. None of these can hold a statement that writes. */
function readOnly(written: string, databases: ReadonlyMap<string, string>): string {
  const tokens = sqlTokens(bareStatement(written));
  const code = tokens.map(({ kind, text }) => (kind === 'code' ? text : ' ')).join('');
  if (!/^[\s(]*(select|with|values|table|show|describe)\b/i.test(code) || code.includes(';')) {
    throw usageError(
      'The SQL must be a single query, which changes nothing.',
      "Write one SELECT, in Athena's dialect.",
    );
  }
  const qualify = (text: string): string =>
    text.replace(/(\b(?:from|join)\s+)(\w+)(?=\.)/gi, (all, keyword: string, name: string) =>
      databases.has(name.toLowerCase()) ? keyword + databases.get(name.toLowerCase()) : all,
    );
  return tokens.map(({ kind, text }) => (kind === 'code' ? qualify(text) : text)).join('');
}

/** Runs a query, hands its rows to `onRows` page by page, and returns the names of the columns. */
export async function queryAthena(
  target: AthenaTarget,
  sql: string,
  onRows: (rows: Row[]) => unknown,
): Promise<string[]> {
  const athena = new AthenaClient(target, "Correct the query. With --env, the dialect is Athena's.");
  const id = await athena.start(readOnly(sql, target.databases));
  await poll({ firstPauseMs: 100, growth: 1.5, longestPauseMs: 2000 }, () => athena.hasSucceeded(id));
  return athena.readResults(id, onRows);
}
