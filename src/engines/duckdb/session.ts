import { DuckDBScalarFunction, VARCHAR, type DuckDBConnection, type DuckDBType } from '@duckdb/node-api';
import { HeadraceError, messageOf } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import type { Compression } from '../../model/contract.js';
import { splitId } from '../../model/pipeline.js';
import { toRows, type Row } from './values.js';

/** A connection with a catalog of its own, which outlives the sessions that use it. */
export interface PooledConnection {
  readonly catalog: string;
  readonly connection: DuckDBConnection;
  readonly connect: () => Promise<DuckDBConnection>;
  /** The names of the functions that are defined in the engine, which all connections see. */
  readonly functions: Set<string>;
  views: Set<string>;
  timezone?: string;
}

export interface NativeColumn {
  readonly name: string;
  readonly type: DuckDBType;
}

function engineError(cause: unknown): HeadraceError {
  // The line that DuckDB quotes is the statement as Headrace wrapped it, which would only confuse.
  const message = messageOf(cause)
    .replace(/\n+LINE \d+:[^]*$/, '')
    .replace(/\s*\n\s*/g, ' ')
    .trim();
  if (message.startsWith('Out of Memory')) {
    const hint = 'Give it more memory or temporary disk, or run fewer tasks at once with --parallel-tasks.';
    return new HeadraceError('OUT_OF_MEMORY', { message: message.replace(/ Possible solutions.*/, ''), hint, cause });
  }
  if (message.startsWith('IO Error')) {
    return new HeadraceError('IO_FAILED', {
      message,
      hint: 'Check that the file is there, and that the disk has room.',
      cause,
    });
  }
  return new HeadraceError('SQL_FAILED', {
    message,
    hint: 'Correct the SQL. "headrace query" lets you try it on the lake.',
    cause,
  });
}

/** Quotes the name of a view. A table of another pipeline stands in a schema that is named after that pipeline. */
export function viewName(name: string): string {
  return name.includes('.') ? Object.values(splitId(name)).map(identifier).join('.') : identifier(name);
}

/** One task's use of DuckDB. When its signal fires, the running statement stops and no other starts. */
export class Session {
  /** The compression of the Parquet files that the session writes. */
  compression?: Compression;
  private readonly streams = new Set<DuckDBConnection>();
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly pooled: PooledConnection,
    private readonly settings: string,
    private readonly signal?: AbortSignal,
  ) {}

  /** Runs statements, and returns how many rows the last one wrote. */
  run(sql: string): Promise<number> {
    return this.guard(this.pooled.connection, async (connection) => (await connection.run(sql)).rowsChanged);
  }

  /** Reads all of a query's rows into memory, so it is for small results. */
  rows(sql: string): Promise<Row[]> {
    return this.guard(this.pooled.connection, async (connection) => {
      const result = await connection.run(sql);
      return (await result.fetchAllChunks()).flatMap((chunk) =>
        toRows(chunk, result.deduplicatedColumnNames(), result.columnTypes()),
      );
    });
  }

  /** Counts the rows of a query. */
  async count(sql: string): Promise<number> {
    return Number((await this.rows(`select count(*) as n from (${sql})`))[0]?.n);
  }

  /** Returns DuckDB's parse tree of a statement as JSON, without binding it. */
  async parse(sql: string): Promise<string> {
    const [row] = await this.rows(
      `select json_serialize_sql(${literal(sql.replaceAll('\0', ' '))}, skip_empty := true, skip_null := true) as tree`,
    );
    return row?.tree as string;
  }

  /** Binds a query without running it. */
  describe(sql: string): Promise<NativeColumn[]> {
    return this.guard(this.pooled.connection, async (connection) => {
      const statement = await connection.prepare(sql);
      try {
        return Array.from({ length: statement.columnCount }, (_, i) => ({
          name: statement.columnName(i),
          type: statement.columnType(i),
        }));
      } finally {
        statement.destroySync();
      }
    });
  }

  /** A result in batches. It has a connection of its own, since any other statement on the same one would end it. */
  async *stream(sql: string): AsyncGenerator<Row[], void> {
    const own = await this.pooled.connect();
    this.streams.add(own);
    try {
      await this.guard(own, (connection) => connection.run(this.settings));
      // A streamed result ends silently at an error, so the rows are first computed into a table, which can spill.
      await this.guard(own, (connection) => connection.run(`create temp table result as select * from (${sql})`));
      const result = await this.guard(own, (connection) => connection.stream('from temp.result'));
      const [names, types] = [result.deduplicatedColumnNames(), result.columnTypes()];
      for (;;) {
        const chunk = await this.guard(own, () => result.fetchChunk());
        if (!chunk || chunk.rowCount === 0) return;
        yield toRows(chunk, names, types);
      }
    } finally {
      if (this.streams.delete(own)) own.closeSync();
    }
  }

  /** Gives SQL a function from text to text that keeps NULL. A name must always stand for the same function. */
  defineFunction(name: string, compute: (text: string) => string): void {
    if (this.pooled.functions.has(name)) return;
    this.pooled.functions.add(name);
    this.pooled.connection.registerScalarFunction(
      DuckDBScalarFunction.create({
        name,
        parameterTypes: [VARCHAR],
        returnType: VARCHAR,
        volatile: true,
        mainFunction: (_, input, output) => {
          for (const [i, text] of input.getColumnValues(0).entries())
            output.setItem(i, typeof text === 'string' ? compute(text) : null);
          output.flush();
        },
      }),
    );
  }

  /** Makes these the only views there are. A name with a dot is a table of another pipeline. */
  async setViews(views: ReadonlyMap<string, string>): Promise<void> {
    const statements = [...this.pooled.views]
      .filter((name) => !views.has(name))
      .map((name) => `drop view if exists ${viewName(name)}`);
    for (const [name, sql] of views) {
      if (name.includes('.')) statements.push(`create schema if not exists ${identifier(splitId(name).pipeline)}`);
      statements.push(`create or replace view ${viewName(name)} as ${sql}`);
      this.pooled.views.add(name);
    }
    if (statements.length > 0) await this.run(statements.join(';\n'));
    this.pooled.views = new Set(views.keys());
  }

  /** Stops the streams that are still open, and waits for the statements that are running. */
  async close(): Promise<void> {
    for (const connection of this.streams) connection.interrupt();
    await Promise.allSettled(this.running);
    for (const connection of this.streams) connection.closeSync();
    this.streams.clear();
  }

  private async guard<T>(connection: DuckDBConnection, work: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
    this.signal?.throwIfAborted();
    let timer: NodeJS.Timeout | undefined;
    // An interrupt that arrives before the statement has begun is lost, so it is repeated.
    const stop = (): void => void (timer = setInterval(() => connection.interrupt(), 10));
    this.signal?.addEventListener('abort', stop);
    const result = work(connection);
    this.running.add(result);
    try {
      return await result;
    } catch (error) {
      this.signal?.throwIfAborted();
      throw engineError(error);
    } finally {
      this.running.delete(result);
      this.signal?.removeEventListener('abort', stop);
      clearInterval(timer);
    }
  }
}
