/** What a definition allows, but its author is unlikely to mean. `docs/definitions.md` explains each code. */

export type WarningCode =
  | 'ONE_DAY_OF_PERIOD'
  | 'DATE_OUTSIDE_WINDOW'
  | 'DATES_OVERWRITTEN'
  | 'NOT_REPEATABLE'
  | 'WINDOW_BEYOND_RETAIN'
  | 'SHARED_FILES_ARCHIVED';

export interface Warning {
  readonly code: WarningCode;
  /** An error loses rows, so it fails `validate`. No warning stops any other command. */
  readonly severity: 'warning' | 'error';
  /** The id of the job that it is about. */
  readonly job: string;
  readonly file: string;
  readonly line: number;
  readonly message: string;
  readonly hint: string;
}
