/** Turns one file's records into typed Parquet, and accounts for every one of them. */
import { HeadraceError } from '../../common/errors.js';
import { literal } from '../../common/sql.js';
import { count } from '../../common/words.js';
import { dateLiteral, readParquet, writeParquet, type PartitionDate } from '../../engines/duckdb/relation.js';
import type { Session } from '../../engines/duckdb/session.js';
import { dateValue } from '../../lake/layout.js';
import { sameName, type Column } from '../../model/column-type.js';
import type { FileSource, Spelling } from '../../model/source.js';
import { castOrReject, castStrictly, type Cast } from '../../quality/casts.js';
import { isWithin } from '../../quality/rules.js';
import { hasSpelledValues, respell, type Conventions } from '../../quality/spellings.js';
import { badFile, type Expected, type Records } from '../formats/format.js';
import { looseName, matchColumns, missingColumns, settleTypes } from './columns.js';

export interface Load {
  readonly session: Session;
  /** The file's name in the source. */
  readonly name: string;
  readonly records: Records;
  readonly expected: Expected;
  readonly maxRejected: FileSource['maxRejected'];
  /** What the definition says of numbers and dates. */
  readonly spelling?: Spelling;
  /** A column without which a row is bad. */
  readonly required?: string;
  readonly partitionDate?: PartitionDate;
  readonly rowsPath: string;
  /** Asked only if there may be rejected rows. */
  readonly rejectedPath: () => Promise<string>;
}

export interface Loaded {
  readonly columns: readonly Column[];
  readonly rows: number;
  readonly rejected: number;
  readonly dropped: number;
  /** What the file showed of how it spells numbers and dates, unless that is the standard way. */
  readonly spelling?: Spelling;
}

/** A file has more bad rows than it may. They have been written, so that they can be looked at. */
export class TooManyRejected extends HeadraceError {
  constructor(
    readonly file: string,
    readonly rejected: number,
    message: string,
  ) {
    super('TOO_MANY_REJECTED', {
      message,
      hint: "Correct the file, declare the column's type or format, or allow bad rows with maxRejected. Query <table>__rejected to see them all.",
    });
  }
}

const isStandard = ({ decimal, dateOrder }: Spelling): boolean => !decimal && !dateOrder;

function isDataError(error: unknown): error is HeadraceError {
  return error instanceof HeadraceError && error.code === 'SQL_FAILED';
}

/** A file's own column of the date column's name gives way to it, which loses nothing only if the two agree. */
function withoutDateColumn(all: readonly Cast[], partitionDate?: PartitionDate): { casts: Cast[]; otherDate?: string } {
  const own = partitionDate && all.find(({ to }) => sameName(to.name, partitionDate.column.name));
  const casts = all.filter((cast) => cast !== own);
  if (!partitionDate || !own?.from) return { casts };
  const agrees = `trim(${own.from.sql}::varchar) in ('', ${literal(partitionDate.date)}, ${literal(dateValue(partitionDate.column, partitionDate.date))})`;
  const advice = literal(`: the file's own column differs from its date; keep both by setting storage.dateColumn`);
  return {
    casts,
    otherDate: `case when not ${agrees} then concat(${literal(`${own.to.name} is not `)}, ${dateLiteral(partitionDate)}, ${advice}) end`,
  };
}

async function tooMany(
  { session, name, maxRejected }: Load,
  path: string,
  rows: number,
  rejected: number,
): Promise<TooManyRejected> {
  const first = await session.rows(
    `select '  line ' || _line || ': ' || _reason as text from ${readParquet([path])} order by _line limit 5`,
  );
  const allowed = 'rows' in maxRejected ? maxRejected.rows : `${maxRejected.percent}%`;
  const summary = `${name} has ${count(rejected, 'bad row')} among ${count(rows + rejected, 'row')}, and maxRejected is ${allowed}.`;
  return new TooManyRejected(name, rejected, [summary, ...first.map(({ text }) => text as string)].join('\n'));
}

/** SQL for what is wrong with a row that lacks the required value. */
function lacksValue({ name, required }: Load, casts: readonly Cast[]): string | undefined {
  if (required === undefined) return undefined;
  const from = casts.find(({ to }) => looseName(to.name) === looseName(required))?.from;
  if (!from)
    throw missingColumns(
      name,
      [required],
      casts.map(({ to }) => to.name),
    );
  return `case when coalesce(trim(${from.sql}::varchar), '') = '' then ${literal(`${required} is empty, so the row has no date`)} end`;
}

/**
 * Settles how values are spelled, and then their types. The fast
 * path looks into spellings only where there is a sign of them, so that a clean file costs no further pass.
 */
async function settle(
  { session, name, records, expected, spelling: stated = {} }: Load,
  sql: string,
  casts: readonly Cast[],
  slowPath: boolean,
): Promise<{ sql: string; casts: Cast[]; spelling?: Spelling }> {
  const sound = (query: string): string => (slowPath ? `from (${query}) where _problem is null` : query);
  const conventions: Conventions = {
    file: name,
    stated,
    earlier: expected.spellings ?? [],
    regional: records.regional,
  };
  if (!slowPath && !records.regional && !stated.decimal && !stated.dateOrder && conventions.earlier.every(isStandard)) {
    const plain = await settleTypes(session, sql, casts, false);
    const wordy = casts.filter(({ to }, i) => to.type === 'null' && plain[i]?.to.type === 'string');
    if (!(await hasSpelledValues(session, sql, wordy))) return { sql, casts: plain };
  }
  const { items, spelling } = await respell(session, sound(sql), casts, conventions);
  const standard = items.length > 0 ? `select * replace (${items.join(', ')}) from (${sql})` : sql;
  return { sql: standard, casts: await settleTypes(session, sound(standard), casts, slowPath), spelling };
}

/** Tries the fast path, which is one statement. At any bad row it starts again on the slow path, which sets bad rows aside. */
export async function loadRecords(load: Load): Promise<Loaded> {
  const { session, name, partitionDate, rowsPath, maxRejected, required = '' } = load;
  // JSON has no dates, so the column that gives them is inferred even from its strings.
  const columns = load.records.columns.map((column) =>
    required && looseName(column.name) === looseName(required)
      ? { ...column, untyped: column.type === 'string' }
      : column,
  );
  const records = { ...load.records, columns };
  const { casts, otherDate } = withoutDateColumn(matchColumns(name, records, load.expected), partitionDate);
  if (records.columns.length === 0) return { columns: casts.map(({ to }) => to), rows: 0, rejected: 0, dropped: 0 };
  const flaws = [otherDate, lacksValue(load, casts)].filter((flaw) => flaw !== undefined);

  if (records.fastPath !== undefined) {
    try {
      const sql =
        flaws.length > 0
          ? `from (${records.fastPath}) where coalesce(error(coalesce(${flaws.join(', ')})), true)`
          : records.fastPath;
      const { spelling, ...settled } = await settle(load, sql, casts, false);
      const relation = castStrictly(settled.sql, settled.casts);
      const rows = await writeParquet(session, relation, rowsPath, partitionDate);
      return { columns: relation.columns, rows, rejected: 0, dropped: records.dropped?.() ?? 0, spelling };
    } catch (error) {
      if (!isDataError(error)) throw error;
    }
  }
  try {
    const sql = `select * replace (coalesce(${['_problem', ...flaws].join(', ')}) as _problem) from (${await records.slowPath()})`;
    const { spelling, ...settled } = await settle(load, sql, casts, true);
    const split = castOrReject(settled.sql, settled.casts, records.hasEntries);
    const rows = await writeParquet(session, split.accepted, rowsPath, partitionDate);
    const path = await load.rejectedPath();
    const rejected = await session.run(
      `copy (${split.rejected}) to ${literal(path)} (format parquet, use_tmp_file false)`,
    );
    if (!isWithin(maxRejected, rejected, rows + rejected)) throw await tooMany(load, path, rows, rejected);
    return { columns: split.accepted.columns, rows, rejected, dropped: records.dropped?.() ?? 0, spelling };
  } catch (error) {
    throw isDataError(error)
      ? badFile(name, `could not be read (${error.message})`, 'Correct the file, or deliver it again.', error)
      : error;
  }
}
