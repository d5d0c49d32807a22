import { DuckDBInstance } from '@duckdb/node-api';
import { identifier, literal } from '../../common/sql.js';
import { Scratch } from '../../platform/scratch.js';
import { Session, type PooledConnection } from './session.js';

export interface SessionOptions {
  readonly timezone: string;
  readonly signal?: AbortSignal;
}

/** One in-memory DuckDB for a process. It holds no data of its own, only views over files. */
export class Engine {
  private instance?: Promise<DuckDBInstance>;
  private readonly idle: PooledConnection[] = [];
  private opened = 0;
  private readonly functions = new Set<string>();
  /** DuckDB makes this folder itself, and only if it has to spill. */
  private readonly spill = new Scratch().folder;

  /** `memoryLimit` is a size such as `1GB`. Beyond it DuckDB spills to the temporary folder. */
  constructor(private readonly memoryLimit?: string) {}

  /** Lends a connection whose views no other session can see. */
  async withSession<T>({ timezone, signal }: SessionOptions, work: (session: Session) => Promise<T>): Promise<T> {
    const pooled = this.idle.pop() ?? (await this.openConnection());
    const settings = `use ${identifier(pooled.catalog)}; set TimeZone = ${literal(timezone)}; set Calendar = 'gregorian'`;
    const session = new Session(pooled, settings, signal);
    try {
      if (pooled.timezone !== timezone) await session.run(settings);
      pooled.timezone = timezone;
      return await work(session);
    } finally {
      await session.close();
      this.idle.push(pooled);
    }
  }

  /** DuckDB's parse tree of a statement, as JSON. */
  readonly parse = (sql: string): Promise<string> =>
    this.withSession({ timezone: 'UTC' }, (session) => session.parse(sql));

  /** Closes DuckDB. A later session opens it again. */
  async close(): Promise<void> {
    for (const { connection } of this.idle.splice(0)) connection.closeSync();
    (await this.instance)?.closeSync();
    this.instance = undefined;
    this.functions.clear();
  }

  private async openConnection(): Promise<PooledConnection> {
    const catalog = `session ${++this.opened}`;
    const instance = await (this.instance ??= DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      // The cache would keep every file that was read in memory, and trust modification times.
      enable_external_file_cache: 'false',
      temp_directory: this.spill,
      ...(this.memoryLimit && { memory_limit: this.memoryLimit }),
    }));
    const connection = await instance.connect();
    await connection.run(`attach ':memory:' as ${identifier(catalog)}`);
    return { catalog, connection, connect: () => instance.connect(), functions: this.functions, views: new Set() };
  }
}
