/** The messages between a run and an interpreter. `functions/python/headrace` is the other side. */
import type { Day } from '../../calendar/day.js';
import type { LogLevel } from '../step.js';
import type { Failure } from '../typescript/protocol.js';

/** A step's modules, written out. `files` maps each path in the folder to its name for people. */
export interface Program {
  readonly folder: string;
  readonly module: string;
  readonly files: Readonly<Record<string, string>>;
}

export interface PythonInput {
  readonly names: readonly string[];
  readonly dateColumn: string | null;
  readonly first: Day | null;
  readonly last: Day | null;
  /** Each built date of the window, with the text that the date column has for it. */
  readonly dates: Readonly<Record<Day, string>>;
}

export interface PythonTask {
  readonly program: Program;
  readonly file: string;
  readonly infoDate: Day | null;
  readonly options: Readonly<Record<string, unknown>>;
  readonly job: Readonly<Record<string, string>>;
  /** Environment variables for the time of the task. */
  readonly variables: Readonly<Record<string, string>>;
  readonly inputs: readonly PythonInput[];
  /** How the paths begin at which returned rows are left, as Parquet. */
  readonly spool: string;
}

export type PythonResult =
  | { readonly kind: 'query'; readonly sql: string }
  | { readonly kind: 'files'; readonly paths: readonly string[] }
  | { readonly kind: 'notReady' | 'skip'; readonly reason: string | null };

export interface Fetch {
  readonly type: 'fetch';
  readonly sql: string;
  /** If the query only reads an input: its name, and the values of its date column unless it is all of them. */
  readonly table: { readonly name: string; readonly dates: readonly string[] | null } | null;
}

export interface Fetched {
  readonly paths: readonly string[];
  /** Whether Python may delete them once it has read them. */
  readonly temporary: boolean;
  readonly columns: readonly string[];
  readonly untyped: readonly string[];
}

/** What the code asks of the run. Only one question is open at a time. */
export type Question = Fetch | { readonly type: 'day'; readonly expression: string };

export type ToPython = PythonTask | { readonly answer: unknown } | { readonly failure: Failure };

export type FromPython =
  | Question
  | { readonly type: 'log'; readonly level: LogLevel; readonly message: string }
  | { readonly type: 'done'; readonly result: PythonResult }
  | { readonly type: 'failed'; readonly failure: Failure };
