/**
 * The dates of files whose paths do not tell them. A run finds them out and keeps them in the ledger, so that
 * planning opens no file.
 */
import { dayAt, earliest, type Day } from '../../calendar/day.js';
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import type { Ledger } from '../../ledger/ledger.js';
import { Records } from '../../ledger/records.js';
import { decodeFile, encodeFile } from '../../ledger/stored-format.js';
import { fileSourceOf, type Table } from '../../model/pipeline.js';
import type { FileSource } from '../../model/source.js';
import type { Partitions, SeenFile } from '../../plan/state.js';
import type { FileSet, ListedFile } from '../../sources/file-set.js';
import type { StoredFile } from '../../storage/storage.js';
import { expectedOf, peersOf } from '../build/table-schema.js';
import { withTaskTools, type JobTools, type TaskTools } from '../tools.js';
import { hashOf } from './read-file.js';
import type { SplitFiles } from './split-files.js';

export interface IndexedFile extends SeenFile {
  /** The fingerprint of the definition under which a column gave the dates. */
  readonly definition?: string;
  /** Of its bytes, if it is dated by its arrival. */
  readonly hash?: string;
  /** It could not be read, so these are not all of its dates. Never stored. */
  readonly unread?: boolean;
  /** For each date, the change token under which the planner knows the file there. */
  readonly dates: Readonly<Record<Day, string>>;
}

export type FileIndex = Map<string, IndexedFile>;

/** Whether a source's files have dates that their paths do not tell. */
export function needsIndex({ dateColumn, byArrival }: FileSource): boolean {
  return dateColumn !== undefined || byArrival === true;
}

function recordsOf(ledger: Ledger, table: Table): Records<ReturnType<typeof encodeFile<IndexedFile>>> {
  const kind = fileSourceOf(table)?.byArrival ? 'arrivals' : 'file-dates';
  return new Records(ledger.store, `${table.pipeline}/${kind}/${table.name}`);
}

/** Every file of a table that has ever been indexed, by path. */
export async function readIndex(ledger: Ledger, table: Table): Promise<FileIndex> {
  const files = [...(await recordsOf(ledger, table).all()).values()].map((file) => decodeFile<IndexedFile>(file));
  return new Map(files.map((file) => [file.path, file]));
}

/** A file's entry, if it belongs to the day on which it was last written. */
export function arrivalOf({ timezone }: Table, { path, changeToken, modified }: StoredFile): IndexedFile {
  return { path, changeToken, dates: { [dayAt(new Date(modified), timezone)]: changeToken } };
}

/** The stage before planning that finds out the dates of new and changed files. */
export class Indexer {
  /** The files that this job has failed to read, which it does not try again. */
  private readonly unreadable = new Set<string>();

  constructor(
    private readonly table: Table,
    private readonly source: FileSource,
    private readonly files: FileSet,
    private readonly splits: SplitFiles,
    private readonly tools: JobTools,
  ) {}

  /** Brings the index, and the ledger's copy of it, up to date with the listed files. */
  async update(index: FileIndex, listed: readonly ListedFile[], partitions: Partitions, today: Day): Promise<void> {
    const { table, source } = this;
    const paths = new Set(listed.map(({ path }) => path));
    for (const file of listed.filter(({ waitsFor, day }) => !waitsFor && !day)) {
      const { path, changeToken } = file;
      const before = index.get(path);
      if (before?.changeToken === changeToken && (source.byArrival || before.definition === table.fingerprint))
        continue;
      const found = await this.tryReading(file, (tools) =>
        source.byArrival
          ? this.byArrival(file, index, paths, tools)
          : this.byColumn(file, before, partitions, today, tools),
      );
      if (found) await recordsOf(this.tools.workspace.ledger, table).set(digest(path), encodeFile(found));
      // An unreadable file's dates are unknown. The task of the run day reads it again, and reports the error.
      const dates = { ...before?.dates, [earliest(today, table.end)]: changeToken };
      index.set(path, found ?? { path, changeToken, dates, unread: true });
    }
  }

  /** It gives nothing if the fault is the file's own. */
  private async tryReading(
    file: SeenFile,
    read: (tools: TaskTools) => Promise<IndexedFile>,
  ): Promise<IndexedFile | undefined> {
    const key = digest([file.path, file.changeToken]);
    if (this.unreadable.has(key)) return undefined;
    try {
      return await withTaskTools(this.table, this.tools, read);
    } catch (error) {
      const isFaultOfFile =
        error instanceof HeadraceError &&
        (error.code === 'SOURCE_CHANGED' || (!error.retryable && !this.source.byArrival));
      if (!isFaultOfFile || this.tools.signal.aborted) throw error;
      this.unreadable.add(key);
      return undefined;
    }
  }

  /** Touching or renaming a file moves its time, but is no new arrival: its rows would be there twice. */
  private async byArrival(
    file: StoredFile,
    index: FileIndex,
    listed: ReadonlySet<string>,
    tools: TaskTools,
  ): Promise<IndexedFile> {
    const hash = await hashOf(this.files, file, tools);
    const isSame = (other: IndexedFile): boolean =>
      other.hash === hash && (other.path === file.path || (!listed.has(other.path) && !this.source.archive));
    const [day] = Object.keys([...index.values()].find(isSame)?.dates ?? {});
    return { ...arrivalOf(this.table, file), hash, ...(day && { dates: { [day]: file.changeToken } }) };
  }

  private async byColumn(
    file: StoredFile,
    before: IndexedFile | undefined,
    partitions: Partitions,
    today: Day,
    tools: TaskTools,
  ): Promise<IndexedFile> {
    const { table, splits } = this;
    const { path, changeToken } = file;
    const split = await splits.open(file, expectedOf(table, peersOf(table, partitions)), tools);
    const found = await splits.dates(file, split, today, tools);
    // A changed definition must not look like a changed file, which would rebuild dates of any age.
    const hasSameDays =
      before?.changeToken === changeToken && Object.keys(before.dates).join() === Object.keys(found).join();
    return { path, changeToken, definition: table.fingerprint, dates: hasSameDays ? before.dates : found };
  }
}
