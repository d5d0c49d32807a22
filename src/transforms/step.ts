/** What a kind of step must provide. A new one is a file and a line in `steps.ts`. */
import type { Day } from '../calendar/day.js';
import type { Session } from '../engines/duckdb/session.js';
import type { Column } from '../model/column-type.js';
import type { Scratch } from '../platform/scratch.js';
import type { Inputs } from './inputs.js';
import type { Workers } from './typescript/workers.js';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

export interface StepContext {
  readonly session: Session;
  readonly scratch: Scratch;
  readonly signal: AbortSignal;
  readonly workers: Workers;
  readonly inputs: Inputs;
  readonly infoDate?: Day;
  /** The labels are given to code as `context.job`, and as environment variables. */
  readonly labels?: Readonly<Record<string, string>>;
  /** The query for the rows of the step or source before. */
  readonly previous?: string;
  /** The columns that the table already has. They settle types that a step's values leave open. */
  readonly columns: readonly Column[];
  readonly log: (level: LogLevel, message: string) => void;
}

/** A step's rows as a query, which has not run yet; or why there are none. */
export type StepResult =
  | { readonly status: 'ready'; readonly sql: string }
  | { readonly status: 'notReady' | 'skip'; readonly reason?: string };

/** Lets a query read `previous`. */
export function afterPrevious(sql: string, { previous }: Pick<StepContext, 'previous'>): string {
  return previous === undefined ? sql : `with previous as (${previous}) select * from (${sql})`;
}
