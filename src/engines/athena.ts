/** Read-only queries through Athena. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Athena, paginateGetQueryResults, type ColumnInfo } from '@aws-sdk/client-athena';
import { HeadraceError, usageError } from '../common/errors.js';
import { bareStatement, sqlTokens } from '../common/sql.js';
import { clientConfig, type AwsOptions } from '../platform/aws-client.js';
import type { Row, Value } from './duckdb/values.js';

export interface AthenaTarget extends AwsOptions {
  readonly workgroup: string;
  /** Where plain table names are looked up. */
  readonly database: string;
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

/** Athena gives every value as text. Lists, maps and structs stay so. */
function toValue(text: string | undefined, { Type = '' }: ColumnInfo): Value {
  if (text === undefined) return null;
  if (Type === 'bigint') return BigInt(text);
  if (/^(tinyint|smallint|int|integer|float|real|double)$/.test(Type)) return Number(text);
  if (Type === 'varbinary') return Uint8Array.from(Buffer.from(text.replaceAll(' ', ''), 'hex'));
  if (Type === 'timestamp') return text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
  return Type === 'boolean' ? text.toLowerCase() === 'true' : text;
}

/** Hands the rows to `onRows` page by page, and returns the names of the columns. */
export async function queryAthena(
  target: AthenaTarget,
  sql: string,
  onRows: (rows: Row[]) => unknown,
): Promise<string[]> {
  const QueryString = readOnly(sql, target.databases);
  const client = new Athena(clientConfig(target));
  const failed = (message: string | undefined): HeadraceError =>
    new HeadraceError('SQL_FAILED', {
      message: `Athena: ${message}`,
      hint: "Correct the query. With --env, the dialect is Athena's.",
    });
  const { QueryExecutionId } = await client
    .startQueryExecution({
      QueryString,
      WorkGroup: target.workgroup,
      QueryExecutionContext: { Database: target.database },
    })
    .catch((error: Error) => Promise.reject(error.name === 'InvalidRequestException' ? failed(error.message) : error));
  for (let pause = 100; ; pause = Math.min(pause * 1.5, 2000)) {
    const { State, StateChangeReason } =
      (await client.getQueryExecution({ QueryExecutionId })).QueryExecution?.Status ?? {};
    if (State === 'SUCCEEDED') break;
    if (State === 'FAILED' || State === 'CANCELLED') throw failed(StateChangeReason ?? State);
    await sleep(pause);
  }
  return readResults(client, QueryExecutionId, onRows);
}

export async function readResults(
  client: Athena,
  QueryExecutionId: string | undefined,
  onRows: (rows: Row[]) => unknown,
): Promise<string[]> {
  let names: string[] | undefined;
  for await (const { ResultSet } of paginateGetQueryResults({ client }, { QueryExecutionId })) {
    const columns = ResultSet?.ResultSetMetadata?.ColumnInfo ?? [];
    const cells = (ResultSet?.Rows ?? []).map(({ Data = [] }) => Data.map(({ VarCharValue }) => VarCharValue));
    // The first page of a SELECT starts with its header. That of SHOW or DESCRIBE does not.
    if (!names && columns.every(({ Name }, i) => cells[0]?.[i] === Name)) cells.shift();
    const keys = (names ??= columns.map(({ Name = '' }, i) =>
      columns.findIndex((other) => other.Name === Name) < i ? `${Name}_${i}` : Name,
    ));
    const rows = cells.map(
      (row) => Object.fromEntries(columns.map((column, i) => [keys[i], toValue(row[i], column)])) as Row,
    );
    if (rows.length > 0) await onRows(rows);
  }
  return names ?? [];
}
