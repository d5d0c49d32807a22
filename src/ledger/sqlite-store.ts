import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'libsql';
import { HeadraceError, messageOf, systemCode } from '../common/errors.js';
import { retry, type RetryPolicy } from '../common/retry.js';
import type { ListOptions, Put, Store, StoredRecord, Write } from './store.js';

const SETUP = `
  pragma journal_mode = wal;
  create table if not exists records (
    scope text not null, key text not null, revision integer not null, value text not null,
    primary key (scope, key)
  )`;

const GET = 'select key, revision, value from records where scope = ? and key = ?';
const RANGE = 'select key, revision, value from records where scope = ? and key >= ? and key < ? order by key';
const REMOVE = 'delete from records where scope = ? and key = ?';
const PUT = `insert into records values (?, ?, 1, ?)
  on conflict (scope, key) do update set revision = revision + 1, value = excluded.value`;

/** SQLite does not wait for some locks, such as the one that two first runs want in order to turn on the log. */
const WHILE_LOCKED: RetryPolicy = {
  retries: 9,
  firstPauseMs: 20,
  growth: 1.4,
  jitter: true,
  isRetryable: (error) => systemCode(error)?.startsWith('SQLITE_BUSY') ?? false,
};

/** The local ledger. Its file is made by the first write, so that reading leaves no trace. */
export class SqliteStore implements Store {
  private database?: Database.Database;
  private readonly statements = new Map<string, Database.Statement>();
  private hasTable = false;
  private wrote = false;

  constructor(private readonly file: string) {}

  async get(scope: string, key: string): Promise<StoredRecord | undefined> {
    return (await this.read(GET, scope, key))[0];
  }

  async list(scope: string, { prefix = '', last }: ListOptions = {}): Promise<StoredRecord[]> {
    const end = `${prefix}\u{10FFFF}`;
    if (last === undefined) return this.read(RANGE, scope, prefix, end);
    return (await this.read(`${RANGE} desc limit ?`, scope, prefix, end, last)).reverse();
  }

  write(writes: readonly Write[]): Promise<boolean> {
    return this.retrying(() => {
      const database = this.open();
      if (!this.wrote) database.exec(SETUP);
      this.wrote = this.hasTable = true;
      database.exec('begin immediate');
      try {
        const holds = writes.every(
          ({ scope, key, ifRevision }) =>
            ifRevision === undefined || ifRevision === (this.rows(GET, scope, key)[0]?.revision ?? 0),
        );
        for (const { scope, key, value } of holds ? writes : []) {
          if (value === undefined) this.statement(REMOVE).run(scope, key);
          else this.statement(PUT).run(scope, key, value);
        }
        database.exec('commit');
        return holds;
      } finally {
        if (database.inTransaction) database.exec('rollback');
      }
    });
  }

  async append(writes: readonly Put[]): Promise<void> {
    if (writes.length > 0) await this.write(writes);
  }

  close(): void {
    // The driver closes the file only once its statements are collected, so fold the log into it now.
    if (this.wrote) this.database?.exec('pragma busy_timeout = 0; pragma wal_checkpoint(truncate)');
    this.statements.clear();
    this.database?.close();
    this.database = undefined;
    this.wrote = false;
  }

  private read(sql: string, ...values: (string | number)[]): Promise<StoredRecord[]> {
    return this.retrying(() => {
      if (!this.database && !existsSync(this.file)) return [];
      this.hasTable ||= this.statement(`select 1 from sqlite_master where name = 'records'`).all().length > 0;
      return this.hasTable ? this.rows(sql, ...values) : [];
    });
  }

  private rows(sql: string, ...values: (string | number)[]): StoredRecord[] {
    return this.statement(sql).all(...values) as StoredRecord[];
  }

  private statement(sql: string): Database.Statement {
    const statement = this.statements.get(sql) ?? this.open().prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private open(): Database.Database {
    if (this.database) return this.database;
    mkdirSync(dirname(this.file), { recursive: true });
    const database = new Database(this.file);
    database.exec('pragma busy_timeout = 5000; pragma synchronous = full');
    return (this.database = database);
  }

  private retrying<T>(work: () => T): Promise<T> {
    return retry(WHILE_LOCKED, async (retriesSoFar) => {
      if (retriesSoFar > 0) this.statements.clear();
      try {
        return work();
      } catch (cause) {
        if (!/^SQLITE_(CORRUPT|NOTADB)/.test(systemCode(cause) ?? '')) throw cause;
        throw new HeadraceError('LEDGER_UNREADABLE', {
          message: `The ledger ${this.file} is damaged: ${messageOf(cause)}.`,
          hint: 'Restore it from a backup. No data file was touched.',
          cause,
        });
      }
    });
  }
}
