/** Files whose rows have their date in a column. Each is read once for a job, however many dates it spans. */
import { FIRST_DAY, LAST_DAY, type Day } from '../../calendar/day.js';
import { digest } from '../../common/digest.js';
import { identifier, literal } from '../../common/sql.js';
import { readParquet, scanFiles, writeParquet, type Relation } from '../../engines/duckdb/relation.js';
import type { Row } from '../../engines/duckdb/values.js';
import { findByName, type Column } from '../../model/column-type.js';
import { isAudit } from '../../model/declared-column.js';
import type { Table } from '../../model/pipeline.js';
import type { FileSource } from '../../model/source.js';
import { mergeColumns } from '../../plan/schema.js';
import type { SeenFile } from '../../plan/state.js';
import { Scratch } from '../../platform/scratch.js';
import { asText } from '../../quality/protection.js';
import type { FileSet } from '../../sources/file-set.js';
import { badFile, type Expected } from '../../sources/formats/format.js';
import { openRecords } from '../../sources/formats/open.js';
import { loadRecords, type Loaded } from '../../sources/records/load-records.js';
import { looseName } from '../../sources/records/names.js';
import { hashFile } from '../../sources/records/unpack.js';
import type { TaskTools } from '../tools.js';
import { fileToRead, occasionOf } from './read-file.js';

export interface Split extends Loaded {
  readonly path: string;
  /** SQL for a row's date. */
  readonly date: string;
  /** The hash of the file's bytes. */
  readonly hash: string;
}

/** The dates of a file. For each there is a fingerprint of its rows as they are typed, and one of their mere values. */
export interface FileDates {
  readonly dates: Record<Day, string>;
  readonly values: Record<Day, string>;
  /** The date on which its rejected and dropped rows are counted, if it has any. */
  readonly booked?: Day;
}

/** SQL for a fingerprint of some rows that does not depend on their order. */
function sumOf(row: string): string {
  return `concat(count(*), ':', sum(md5_number_lower(to_json(${row})::varchar)::hugeint))`;
}

/** The rows that a file has for one date. */
export function rowsOn({ path, date, columns, rows }: Split, day: Day): Relation {
  if (rows === 0) return scanFiles([], columns);
  return { sql: `from (${scanFiles([path], columns).sql}) where ${date} = date ${literal(day)}`, columns };
}

/** Reads the files that span dates, and keeps their rows for as long as the job lasts. */
export class SplitFiles {
  private readonly scratch = new Scratch();
  private readonly splits = new Map<string, Promise<Split>>();
  private readonly rejected = new Map<string, string>();
  /** What the files read so far have shown, before any of it is in the ledger. */
  private readonly seen: Loaded[] = [];

  constructor(
    private readonly table: Table,
    private readonly source: FileSource,
    private readonly files: FileSet,
  ) {}

  /** A file's typed rows, in order of date. It is read only the first time. */
  open(file: SeenFile, expected: Expected, tools: TaskTools): Promise<Split> {
    const key = digest([file.path, file.changeToken]);
    const split = this.splits.get(key) ?? this.read(file, expected, tools);
    this.splits.set(key, split);
    split.catch(() => this.splits.delete(key));
    return split;
  }

  /** Where a file's bad rows are, whether or not there were too many. */
  rejectedOf({ path, changeToken }: SeenFile): string {
    const key = digest([path, changeToken]);
    const found = this.rejected.get(key) ?? this.scratch.file('parquet');
    this.rejected.set(key, found);
    return found;
  }

  /** Finds a file's dates. Rows that were rejected or dropped have none, and are counted on the one that `book` chooses. */
  async dates(
    file: SeenFile,
    split: Split,
    book: (days: readonly Day[]) => Day,
    { session }: TaskTools,
  ): Promise<FileDates> {
    const audit = this.table.columns.filter(isAudit);
    const columns = split.columns.filter(({ name, type }) => type !== 'null' && !findByName(audit, name));
    const typed = columns.map(({ name }) => `${identifier(name)} := ${identifier(name)}`);
    const texts = columns.map(
      (column) => `${literal(`${column.name}=`)} || ${asText({ ...column, isInferred: true })}`,
    );
    const rows: Row[] = await (split.rows === 0
      ? []
      : session.rows(`select ${split.date}::varchar as day, ${sumOf(`struct_pack(${typed.join(', ')})`)} as typed,
            ${sumOf(`concat_ws(chr(31), ${texts.sort().join(', ')})`)} as texts
          from ${readParquet([split.path])} group by 1 order by 1`));
    const bad = await (split.rejected === 0
      ? []
      : session.rows(`select ${sumOf('[_reason, _record]')} as content from ${readParquet([this.rejectedOf(file)])}`));
    const byDay = new Map(rows.map((row) => [row.day as Day, row]));
    const booked = split.rejected + split.dropped > 0 ? book([...byDay.keys()]) : undefined;
    const days = [...new Set([...byDay.keys(), ...(booked ? [booked] : [])])].sort();
    const fingerprints = (of: 'typed' | 'texts'): Record<Day, string> =>
      Object.fromEntries(
        days.map((day) => [day, digest([byDay.get(day)?.[of] ?? '', day === booked ? [bad, split.dropped] : [[], 0]])]),
      );
    return { dates: fingerprints('typed'), values: fingerprints('texts'), booked };
  }

  /** Removes all that was read. */
  close(): Promise<void> {
    return this.scratch.remove();
  }

  private read(file: SeenFile, given: Expected, tools: TaskTools): Promise<Split> {
    const { table, source, seen } = this;
    const { session, scratch } = tools;
    const expected = {
      declared: given.declared,
      known: mergeColumns([given.known, ...seen.map(({ columns }) => columns)]).filter(({ conflicted }) => !conflicted),
      spellings: [
        ...(given.spellings ?? []),
        ...seen.flatMap(({ rows, spelling }) => spelling ?? (rows > 0 ? {} : [])),
      ],
    };
    return this.files.read(file, tools, async (fetched) => {
      const toRead = fileToRead(source, { name: file.path, path: fetched }, expected, tools);
      const rowsPath = scratch.file('parquet');
      const loaded = await loadRecords({
        session,
        name: file.path,
        records: await openRecords(toRead, table.columns, occasionOf(table, tools)),
        expected,
        maxRejected: source.maxRejected,
        spelling: source.read,
        required: source.dateColumn,
        rowsPath,
        rejectedPath: async () => this.rejectedOf(file),
      });
      const path = this.scratch.file('parquet');
      const date = loaded.rows === 0 ? 'null' : this.dateOf(file, loaded.columns);
      const odd = `from ${readParquet([rowsPath])} where ${date} not between date '${FIRST_DAY}' and date '${LAST_DAY}'`;
      if (loaded.rows > 0 && (await session.count(odd)) > 0)
        throw badFile(file.path, `has a ${source.dateColumn} outside the years 1 to 9999`, 'Correct those rows.');
      // The rows are sorted, so that a date's rows are found without reading the others.
      const sorted = `from (${scanFiles([rowsPath], loaded.columns).sql}) order by ${date}`;
      if (loaded.rows > 0) await writeParquet(session, { sql: sorted, columns: loaded.columns }, path);
      seen.push(loaded);
      return { ...loaded, path, date, hash: await hashFile(fetched, tools.signal) };
    });
  }

  private dateOf(file: SeenFile, columns: readonly Column[]): string {
    const { dateColumn = '' } = this.source;
    const column =
      findByName(columns, dateColumn) ?? columns.find(({ name }) => looseName(name) === looseName(dateColumn));
    if (column && /^(date|timestamp)/.test(column.type)) return `${identifier(column.name)}::date`;
    const hint = 'Declare it as a date or a timestamp, with its format if it needs one.';
    throw badFile(file.path, `has ${dateColumn} as ${column?.type}, which gives no date`, hint);
  }
}
