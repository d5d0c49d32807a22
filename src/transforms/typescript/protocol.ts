/** The messages between a run and the thread in which the user's code runs. */
import type { Day } from '../../calendar/day.js';
import type { ErrorReport } from '../../common/errors.js';
import type { Row } from '../../engines/duckdb/values.js';
import type { Column } from '../../model/column-type.js';
import type { InputSummary } from '../inputs.js';
import type { LogLevel } from '../step.js';

export interface CodeTask {
  /** The URL of the bundled module. */
  readonly module: string;
  readonly file: string;
  readonly infoDate?: Day;
  readonly options: Readonly<Record<string, unknown>>;
  readonly labels: Readonly<Record<string, string>>;
  readonly inputs: readonly InputSummary[];
  readonly hasPrevious: boolean;
  readonly columns: readonly Column[];
  /** Where returned rows go, as JSON lines. */
  readonly spool: string;
  /** In a source's task, this export is called instead of `validate` and `run`. What `check` returns comes back as text. */
  readonly entry?: 'load' | 'check';
  /** In a sink's task, `send` is called, with `previous` as its rows. */
  readonly delivery?: { readonly deliveryId: string; readonly tableName: string };
}

export type CodeResult =
  | { readonly kind: 'sent'; readonly to?: string }
  | { readonly kind: 'query'; readonly sql: string }
  | { readonly kind: 'rows'; readonly columns: readonly Column[]; readonly longest: number }
  | { readonly kind: 'notReady' | 'skip'; readonly reason?: string };

export type Failure = ErrorReport & { readonly retryable: boolean };

/** The next rows of a query. The first request for a cursor opens it, and an empty batch ends it. */
export interface Batch {
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
}

export type ToWorker =
  | { readonly type: 'task'; readonly task: CodeTask }
  | { readonly type: 'batch'; readonly cursor: number; readonly batch?: Batch; readonly failure?: Failure };

export type FromWorker =
  | { readonly type: 'fetch'; readonly cursor: number; readonly sql: string }
  | { readonly type: 'log'; readonly level: LogLevel; readonly message: string }
  | { readonly type: 'done'; readonly result: CodeResult }
  | { readonly type: 'failed'; readonly failure: Failure };
