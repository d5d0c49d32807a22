/** Conditions on a source's date and offset columns. They compare the bare column, so that its index can be used. */
import { addDays, dayAt, type Day } from '../../calendar/day.js';
import { formatDay } from '../../calendar/pattern.js';
import { HeadraceError } from '../../common/errors.js';
import type { RemoteColumn } from '../../connections/database.js';
import type { Dialect } from '../../connections/dialects.js';
import { digitsOf, parseType } from '../../model/column-type.js';

const MINUTE = 60_000;

/** The instant at which a day begins in a zone, in UTC. Midnight itself may be skipped or come twice. */
function startOf(day: Day, timezone: string): string {
  const noon = Date.parse(`${day}T12:00:00Z`) / MINUTE;
  let [before, within] = [noon - 36 * 60, noon + 12 * 60];
  while (within - before > 1) {
    const middle = Math.floor((before + within) / 2);
    if (dayAt(new Date(middle * MINUTE), timezone) < day) before = middle;
    else within = middle;
  }
  return new Date(within * MINUTE).toISOString().slice(0, 19).replace('T', ' ');
}

function unfit({ name, type }: RemoteColumn, problem: string, hint: string): never {
  throw new HeadraceError('BAD_DEFINITION', { message: `The ${type} column "${name}" ${problem}.`, hint });
}

/** The condition that picks the rows of one day, which for an instant is a day in the pipeline's time zone. */
export function onDate(
  column: RemoteColumn,
  format: string | undefined,
  day: Day,
  timezone: string,
  dialect: Dialect,
): string {
  const name = `q.${dialect.quote(column.name)}`;
  const within = (start: (day: Day) => string): string =>
    `${name} >= ${start(day)} and ${name} < ${start(addDays(day, 1))}`;
  if (column.type === 'string') return `${name} = ${dialect.text(formatDay(day, format ?? 'yyyy-MM-dd'))}`;
  if (digitsOf(parseType(column.type))) {
    const number = formatDay(day, format ?? 'yyyyMMdd');
    return /^\d+$/.test(number)
      ? `${name} = ${number}`
      : unfit(column, `cannot hold ${number}`, 'Give a format of digits alone.');
  }
  if (format !== undefined) unfit(column, 'takes no format', 'Remove it from dateColumn.');
  if (column.type === 'date') return `${name} = ${dialect.date(day)}`;
  if (column.type === 'timestamp') return within((start) => dialect.timestamp(`${start} 00:00:00`));
  if (column.type === 'timestamptz') return within((start) => dialect.instant(startOf(start, timezone)));
  return unfit(column, 'cannot tell a date', 'Name a column of dates, timestamps, text or numbers.');
}

/** An offset as SQL. It is text as DuckDB writes the column's values, with an instant in UTC. */
export function offsetLiteral(column: RemoteColumn, offset: string, dialect: Dialect): string {
  const time = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d(?:\.\d+)?)(?:Z|\+00)?$/.exec(offset)?.slice(1).join(' ');
  if (column.type === 'string') return dialect.text(offset);
  if (column.type === 'date' && /^\d{4}-\d\d-\d\d$/.test(offset)) return dialect.date(offset);
  if (column.type === 'timestamp' && time) return dialect.timestamp(time, column.native);
  if (column.type === 'timestamptz' && time) return dialect.instant(time);
  if (digitsOf(parseType(column.type)) && /^-?\d+(\.\d+)?$/.test(offset)) return offset;
  return unfit(
    column,
    `cannot have the offset "${offset}"`,
    'An offset is a whole number, a decimal, a date, a timestamp or text.',
  );
}
