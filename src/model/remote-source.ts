/** A source that is not files, once it is checked: a database, Kafka, or the user's module. Plain data. */
import type { DatabaseConnection, KafkaConnection } from './connection.js';
import type { Allowance } from './contract.js';
import type { SqlTemplate } from './sql-template.js';
import type { TypeScriptStep } from './step.js';

export interface Offset {
  readonly column: string;
  /** In the column's own numbers, or in seconds. It comes with a key. */
  readonly overlap?: { readonly amount: number; readonly isTime: boolean; readonly key: readonly string[] };
}

export interface DatabaseSource {
  readonly type: 'database';
  readonly connection: DatabaseConnection;
  readonly from: { readonly table: string } | { readonly query: SqlTemplate };
  /** `format` is how a column of text or numbers spells a date. */
  readonly dateColumn?: { readonly name: string; readonly format?: string };
  /** Whether every date would read the same rows, so that only the present one can be known. */
  readonly snapshot: boolean;
  readonly columns?: readonly string[];
  readonly limit?: number;
  /** The types that the table declares, which settle what the database leaves open. */
  readonly declared: Readonly<Record<string, string>>;
  readonly changeCheck: 'checksum' | 'count' | { readonly sql: SqlTemplate };
  readonly offset?: Offset;
}

export interface KafkaSource {
  readonly type: 'kafka';
  readonly connection: KafkaConnection;
  readonly topic: string;
  readonly format: 'avro' | 'text' | 'binary';
  readonly skipsLost: boolean;
}

export interface ModuleSource {
  readonly type: 'module';
  readonly module: TypeScriptStep;
  readonly fingerprint?: string;
  /** Whether it exports `check`. */
  readonly checks: boolean;
}

export type RemoteSource = (DatabaseSource | KafkaSource | ModuleSource) & {
  /** What it is called in the ledger and in messages. */
  readonly name: string;
  /** What the table takes of it, in a word, as a pattern tells that of files. */
  readonly pattern: string;
  readonly minRows?: number;
  readonly onNoData: 'wait' | 'fail' | 'empty';
  readonly maxRejected: Allowance;
};

export function isIncremental(source: RemoteSource): boolean {
  return source.type === 'kafka' || (source.type === 'database' && source.offset !== undefined);
}

/** Whether the source knows nothing of dates, so that what it has belongs to the day on which it is read. */
export function isUndated(source: RemoteSource): boolean {
  return source.type === 'kafka' || (source.type === 'database' && source.snapshot);
}
