/** Starts, follows and reads Athena's queries, for the `query` command and for builds alike. */
import { Athena, paginateGetQueryResults, type ColumnInfo } from '@aws-sdk/client-athena';
import { HeadraceError, messageOf } from '../../common/errors.js';
import { clientConfig, type AwsOptions } from '../../platform/aws-client.js';
import type { Row, Value } from '../duckdb/values.js';

export interface AthenaPlace extends AwsOptions {
  readonly workgroup: string;
  /** The Glue database in which plain table names are looked up. */
  readonly database: string;
}

/** Athena has refused a query or failed to finish it, as opposed to being out of reach. */
export class QueryFailed extends HeadraceError {}

/** Athena gives every value as text. Lists, maps and structs stay so. */
function toValue(text: string | undefined, { Type = '' }: ColumnInfo): Value {
  if (text === undefined) return null;
  if (Type === 'bigint') return BigInt(text);
  if (/^(tinyint|smallint|int|integer|float|real|double)$/.test(Type)) return Number(text);
  if (Type === 'varbinary') return Uint8Array.from(Buffer.from(text.replaceAll(' ', ''), 'hex'));
  if (Type === 'timestamp') return text.replace(/(\.\d*?)0+$/, '$1').replace(/\.$/, '');
  return Type === 'boolean' ? text.toLowerCase() === 'true' : text;
}

/** One workgroup of Athena. */
export class AthenaClient {
  private readonly client: Athena;

  /** `hint` tells the user what to do about a query that fails. */
  constructor(
    private readonly place: AthenaPlace,
    private readonly hint: string,
  ) {
    this.client = new Athena(clientConfig(place));
  }

  /** Starts a query and returns its id. A second call with the same `token` starts nothing, and returns the same id. */
  async start(sql: string, token?: string): Promise<string> {
    try {
      const { QueryExecutionId = '' } = await this.client.startQueryExecution({
        QueryString: sql,
        WorkGroup: this.place.workgroup,
        QueryExecutionContext: { Database: this.place.database },
        ...(token !== undefined && { ClientRequestToken: token }),
      });
      return QueryExecutionId;
    } catch (error) {
      throw (error as Error).name === 'InvalidRequestException' ? this.failure(messageOf(error)) : error;
    }
  }

  /** Says no while the query runs, and throws {@link QueryFailed} if it has ended badly. */
  async hasSucceeded(id: string): Promise<boolean> {
    const { QueryExecution } = await this.client.getQueryExecution({ QueryExecutionId: id });
    const { State, StateChangeReason, AthenaError } = QueryExecution?.Status ?? {};
    if (State === 'FAILED' || State === 'CANCELLED')
      throw this.failure(`${StateChangeReason ?? State} (query ${id})`, AthenaError?.Retryable);
    return State === 'SUCCEEDED';
  }

  /** Cancels a query, unless it has ended. */
  async stop(id: string): Promise<void> {
    await this.client.stopQueryExecution({ QueryExecutionId: id });
  }

  /** Hands a finished query's rows to `onRows` page by page, and returns the names of the columns. */
  async readResults(id: string, onRows: (rows: Row[]) => unknown): Promise<string[]> {
    let names: string[] | undefined;
    for await (const { ResultSet } of paginateGetQueryResults({ client: this.client }, { QueryExecutionId: id })) {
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

  private failure(reason: string, retryable?: boolean): QueryFailed {
    return new QueryFailed('SQL_FAILED', { message: `Athena: ${reason}`, hint: this.hint, retryable });
  }
}
