/** What a test says, in TypeScript and in YAML alike. These types are public. */
import type { Row } from '../engines/duckdb/values.js';
import type { RunReport } from '../plan/report.js';

/** The row type of each table, by the table's name. Without it, any name and any column are allowed. */
export type AnyTables = Record<string, Record<string, unknown>>;

/** Rows that name only the columns that matter. `info_date` says which partition a row is of. */
export type Fixtures<Tables> = {
  readonly [Name in keyof Tables]?: readonly (Partial<Tables[Name]> & { readonly info_date?: string })[];
};

/** One test: what a pipeline is given, and what it should make of that. */
export interface PipelineTest<Tables = AnyTables> {
  /** A definition or its folder. Default: found from the current folder. */
  readonly pipeline?: string | URL;
  /** The information date under test, as `yyyy-MM-dd`. A row that names no date is of this one. */
  readonly date: string;
  /** Overrides for the definition's `vars`. */
  readonly vars?: Readonly<Record<string, string | number | boolean>>;
  /** Made-up values for secrets, such as the keys of protected columns. */
  readonly secrets?: Readonly<Record<string, string>>;
  /** Rows that stand for a table, whatever its source or steps. A column that is left out is NULL. */
  readonly given?: Fixtures<Tables>;
  /** The types of given columns, where the definition declares none and the values would mislead. */
  readonly columns?: { readonly [Name in keyof Tables]?: Readonly<Record<string, string>> };
  /** The files that a table is to load, by their path below its source. */
  readonly files?: { readonly [Name in keyof Tables]?: Readonly<Record<string, string | Uint8Array>> };
  /** Tables to build besides those under `expect` and `fails`. If none of the three names any, all are built. */
  readonly jobs?: readonly (keyof Tables & string)[];
  /** All rows of the dates named, in any order. Only the columns named are compared. */
  readonly expect?: Fixtures<Tables>;
  /** Tables whose build must fail, each with the error's code or a part of its message. */
  readonly fails?: { readonly [Name in keyof Tables]?: string };
}

/** What a test that passed has built, for any further assertions. */
export interface TestResult {
  /** The rows, on every date, of each table that was built. */
  readonly tables: Readonly<Record<string, Row[]>>;
  /** The tasks that built them, as `run --json` lists tasks. */
  readonly tasks: RunReport['tasks'];
}
