/**
 * A job that protects columns handles their plain values on the way, and parsers, DuckDB and code all quote what they
 * stumble on. So of what such a job says, only the parts that cannot hold a value are let through.
 */
import { asHeadraceError, HeadraceError, type ErrorCode } from '../common/errors.js';
import { isProtected, type Job } from '../model/pipeline.js';

const WHY = 'withheld, since the job protects columns';

const MAY_QUOTE: readonly ErrorCode[] = [
  'BAD_FILE',
  'BAD_VALUE',
  'CANNOT_CARRY_ROWS',
  'CODE_FAILED',
  'CRASHED',
  'MISSING_COLUMN',
  'SQL_FAILED',
  'TOO_MANY_REJECTED',
  'UNEXPECTED',
];
/** These are found before any row is read, or name only what the definition does. */
const ABOUT_NAMES = /^((Binder|Parser|Catalog) Error|\w+ names the column|The result lacks)/;

export const WITHHELD_LOG = `A line of the log is ${WHY}.`;

/** Select items for rejected rows. A reason keeps the column and the type that it names. */
export const WITHHELD_REJECTS = `_line,
  case when regexp_full_match(_reason, '(?s)[^"]*: ".*" is not an? [^"]*')
    then regexp_replace(_reason, '(?s)".*"', '***') else 'the record could not be read' end as _reason,
  '(${WHY})' as _record`;

/** An error as a job may report it. For a job that protects columns, whatever could hold a value is cut. */
export function withheld(job: Job, thrown: unknown): HeadraceError {
  const error = asHeadraceError(thrown);
  if (!isProtected(job) || !MAY_QUOTE.includes(error.code) || ABOUT_NAMES.test(error.message)) return error;
  const [start = ''] = /^[^\n"'(]*?(?=: |[\n"'(]|$)/.exec(error.message) ?? [];
  const cut = start.length < error.message.length || error.code === 'UNEXPECTED';
  return new HeadraceError(error.code, {
    message: cut ? `${error.code === 'UNEXPECTED' ? '' : start.trim()} (The details are ${WHY}.)`.trim() : start,
    hint: error.hint.includes('"') ? 'To see the details, try it on made-up data without protect.' : error.hint,
    retryable: error.retryable,
  });
}
