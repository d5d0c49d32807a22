/** Where a sink sends, once it is checked. Plain data, like the rest of a pipeline. */
import type { DatabaseConnection, KafkaConnection, TextOrSecret } from './connection.js';
import type { TypeScriptStep } from './step.js';

export type SinkTarget = Destination & { readonly minRows?: number };

export type Destination =
  CsvTarget | FilesTarget | CopyTarget | DatabaseTarget | KafkaTarget | CommandTarget | EnceladusTarget | ModuleTarget;

export type FileFormat = 'parquet' | 'jsonl' | 'avro' | 'orc' | 'csv';

export interface CsvStyle {
  readonly delimiter: string;
  readonly header: boolean;
  readonly quoteAll: boolean;
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
  readonly columnCase: 'no_change' | 'lower_case' | 'upper_case';
  readonly guardFormulas?: boolean;
}

export interface CsvTarget extends CsvStyle {
  readonly type: 'csv';
  readonly location: string;
  readonly fileName: string;
  readonly createEmpty: boolean;
}

export interface FilesTarget {
  readonly type: 'files';
  readonly location: string;
  readonly format: FileFormat;
  /** Absent for Hive's layout. */
  readonly fileName?: string;
  readonly createEmpty: boolean;
}

export interface CopyTarget {
  readonly type: 'copy';
  readonly location: string;
}

export interface DatabaseTarget {
  readonly type: 'database';
  readonly connection: DatabaseConnection;
  readonly into: string;
  readonly dateColumn?: string;
  /** Whether a delivery may hold other dates than its own. */
  readonly windowed: boolean;
  /** With keys it upserts, and without it replaces. */
  readonly keys?: readonly string[];
}

export interface KafkaTarget {
  readonly type: 'kafka';
  readonly connection: KafkaConnection;
  readonly topic: string;
  readonly format: 'avro' | 'json';
  readonly keys: readonly string[];
  readonly keyFormat: 'text' | 'avro';
  readonly subjectNaming: 'topic' | 'record' | 'topicRecord';
  readonly recordName?: string;
  readonly rowsPerSecond?: number;
  readonly compression: 'none' | 'gzip' | 'snappy' | 'lz4';
  readonly batchBytes: number;
  readonly transactionalId: string;
  readonly transactionTimeoutMs: number;
}

export interface CommandTarget {
  readonly type: 'command';
  readonly command: readonly string[];
  /** Where it runs. A deployment has no such folder. */
  readonly folder?: string;
  readonly format: FileFormat;
  readonly env: Readonly<Record<string, TextOrSecret>>;
  readonly failurePattern?: string;
  readonly createEmpty: boolean;
}

export interface EnceladusTarget {
  readonly type: 'enceladus';
  readonly location: string;
  readonly format: FileFormat;
  readonly partitionPattern: string;
  readonly version?: number;
  readonly publishLocation?: string;
  readonly info?: {
    readonly sourceApplication: string;
    readonly country: string;
    readonly historyType: string;
    readonly dateFormat: string;
    readonly timestampFormat: string;
  };
  readonly createEmpty: boolean;
}

export interface ModuleTarget {
  readonly type: 'module';
  readonly module: TypeScriptStep;
  readonly createEmpty: boolean;
}
