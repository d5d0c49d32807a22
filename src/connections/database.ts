/** One open connection to a database, whichever driver is behind it. */
import { HeadraceError, messageOf } from '../common/errors.js';
import { splitTableName, type DatabaseConnection } from '../model/connection.js';
import type { Scratch } from '../platform/scratch.js';
import type { Secrets } from '../secrets/secrets.js';
import type { Storage } from '../storage/storage.js';
import type { Dialect } from './dialects.js';

export interface ConnectContext {
  readonly secrets: Secrets;
  readonly storageAt: (location: string) => Storage;
  readonly scratch: Scratch;
  /** Cuts the connection, which rolls back whatever is not committed. */
  readonly signal: AbortSignal;
  readonly timezone: string;
  readonly log: (level: 'warn', message: string) => void;
}

/** One URL, with the secrets revealed. */
export interface Login {
  readonly url: string;
  readonly user?: string;
  readonly password?: string;
  readonly options: Readonly<Record<string, string>>;
}

export interface RemoteColumn {
  readonly name: string;
  /** The type in which it is stored. */
  readonly type: string;
  /** The database's own name for its type, where the driver tells it. */
  readonly native?: string;
  /** The database's own type holds more than `type` does, so each value must be checked. */
  readonly wider?: boolean;
  /** The table asks for a time that is finer than microseconds to be rounded. */
  readonly rounds?: boolean;
  /** The digits of a second that it keeps, if that is known. */
  readonly fraction?: number;
  /** What to select in its place, where its own text would not be exact or not be understood. */
  readonly select?: (quoted: string) => string;
}

/** The type that stores a database's decimal. One with no precision, or with more than 38 digits, is `wider`. */
export function decimalColumn(precision: number, scale: number): Pick<RemoteColumn, 'type' | 'wider'> {
  const digits = Math.max(precision - Math.min(scale, 0), scale);
  if (precision < 1 || digits > 38)
    return { type: scale === 0 && precision > 0 ? 'decimal(38,0)' : 'decimal(38,18)', wider: true };
  return { type: `decimal(${digits},${Math.max(scale, 0)})` };
}

/** Why a database failed. A `lost` connection and a `transient` fault, such as a deadlock, may go away by themselves. */
export type Fault = 'lost' | 'transient' | 'denied' | 'statement';

/** Tells the fault by its SQLSTATE, which an error of the network lacks. */
export function faultOfState(state: string | undefined): Fault {
  if (state === undefined || /^(08|57P|53300)/.test(state)) return 'lost';
  if (state.startsWith('40')) return 'transient';
  return /^(28|3D)/.test(state) ? 'denied' : 'statement';
}

/** The base of every driver. It holds statements to their time limits, and explains their failures. */
export abstract class Database {
  abstract readonly dialect: Dialect;
  /** What the database makes of a name that is not quoted. */
  protected fold: (name: string) => string = (name) => name;

  constructor(
    protected readonly settings: DatabaseConnection,
    protected readonly login: Login,
    protected readonly context: ConnectContext,
  ) {}

  /** The URL without credentials or parameters. */
  get label(): string {
    return this.login.url
      .replace(/[?;].*/s, '')
      .replace(/\/\/.*@/s, '//')
      .replace(/:[^:/]*\/[^/]*@/, ':@');
  }

  /** Connects and signs in. */
  abstract open(): Promise<void>;
  /** Starts a transaction. A read sees one snapshot from here on, where the database has them. */
  abstract begin(purpose: 'read' | 'write'): Promise<void>;
  /** The first row of a statement's result as text, or nothing if it has none. */
  abstract row(sql: string): Promise<(string | null)[]>;
  /** The columns of a query that gives no rows. */
  abstract describe(sql: string): Promise<RemoteColumn[]>;
  /** Writes a query's rows as CSV in which `\N` is NULL. Returns a bound on the bytes of its longest row. */
  abstract export(sql: string, path: string, columns: number): Promise<number>;
  /** Ends the connection at once. What is not committed is rolled back. */
  abstract close(): Promise<void>;
  protected abstract faultOf(error: unknown): Fault;

  /** Runs a statement whose result is of no interest. */
  async execute(sql: string): Promise<void> {
    await this.row(sql);
  }

  /** Commits the transaction that `begin` started. */
  commit(): Promise<void> {
    return this.execute('commit');
  }

  /** Gives up the transaction that `begin` started. */
  rollback(): Promise<void> {
    return this.execute('rollback');
  }

  /** The names that a column may have if the user wrote it like this, the likelier one first. */
  spellingsOf(name: string): string[] {
    return [...new Set([this.fold(name), name])];
  }

  /**
   * A table whose rows the database deletes or changes along with those of `name`, by the rule of a foreign key.
   * `name` itself counts only if `includesItself` is set.
   */
  async cascadesTo(name: string, includesItself: boolean): Promise<string | undefined> {
    const sql = this.dialect.cascades?.(this.partsOf(name), includesItself);
    return sql && ((await this.row(sql))[0] ?? undefined);
  }

  /** A table's name as the user wrote it, quoted so that it can be nothing but a name. */
  table(name: string): string {
    return this.partsOf(name).map(this.dialect.quote).join('.');
  }

  /** The parts of a table's name as the database's catalog has them. */
  protected partsOf(name: string): string[] {
    return splitTableName(name).map(({ text, exact }) => (exact ? text : this.fold(text)));
  }

  /** Holds work to its time limit and to the signal, and explains its failure. */
  protected async guard<T>(work: () => Promise<T>, limitMs = this.settings.queryTimeoutMs): Promise<T> {
    const { signal } = this.context;
    signal.throwIfAborted();
    let stop: (reason: Error) => void = () => undefined;
    const stopped = new Promise<never>((_, reject) => {
      stop = (reason) => {
        reject(reason);
        void this.close();
      };
    });
    const expire = (): void => {
      const message = `${this.label} took more than ${(limitMs ?? 0) / 1000} s.`;
      stop(
        new HeadraceError('TIMED_OUT', {
          message,
          hint: 'Check the database, or raise queryTimeout or connectTimeout.',
        }),
      );
    };
    const abort = (): void => stop(signal.reason as Error);
    const timer = limitMs === undefined ? undefined : setTimeout(expire, limitMs);
    signal.addEventListener('abort', abort);
    try {
      return await Promise.race([stopped, work()]);
    } catch (error) {
      signal.throwIfAborted();
      throw this.explain(error);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    }
  }

  private explain(cause: unknown): unknown {
    // An error of a file is the disk's, and not the database's.
    if (
      cause instanceof HeadraceError ||
      (cause instanceof Error && ('path' in cause || /^ENOSPC/.test(cause.message)))
    )
      return cause;
    const reason = messageOf(cause instanceof AggregateError ? cause.errors[0] : cause)
      .replace(/\s*\n\s*/g, ' ')
      .slice(0, 1000);
    const message = `${this.label}: ${reason}`;
    const fault = this.faultOf(cause);
    if (fault === 'statement' || fault === 'transient') {
      const hint = "Check the table's name and columns, the SQL, and the user's rights.";
      return new HeadraceError('SQL_FAILED', { message, hint, retryable: fault === 'transient', cause });
    }
    const tls = /certificate|support SSL|secure connection/i.test(reason);
    let hint = 'Check the URL, the network and the server.';
    if (fault === 'denied') hint = "Check the user, the password and the database's name.";
    if (tls) hint = "Give the server's authority as tls: { ca: FILE }, or set tls: false to do without encryption.";
    if (/altnames|does not match cert/i.test(reason))
      hint =
        'If the server is reached through a tunnel or by its address, give its own name as tls: { serverName: NAME }.';
    return new HeadraceError('CONNECTION_FAILED', { message, hint, retryable: fault === 'lost' && !tls, cause });
  }
}
