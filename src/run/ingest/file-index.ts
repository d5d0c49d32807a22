/**
 * The dates of files whose paths do not tell them. A run finds them out and keeps them in the ledger, so that
 * planning opens no file.
 */
import { dayAt, type Day } from '../../calendar/day.js';
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import type { FileSource } from '../../model/file-source.js';
import type { Table } from '../../model/pipeline.js';
import { Scratch } from '../../platform/scratch.js';
import type { StoredFile } from '../../storage/storage.js';
import type { Ledger } from '../../ledger/ledger.js';
import type { Partitions, SeenFile } from '../../plan/state.js';
import { hashFile } from '../../sources/records/unpack.js';
import { whileUnchanged } from './read-file.js';
import type { Run } from '../run-context.js';
import { SplitFiles } from './split-files.js';
import { expectedOf } from '../build/table-schema.js';

export interface IndexedFile extends SeenFile {
  /** The fingerprint of the definition under which a column gave the dates. */
  readonly definition?: string;
  /** Of its bytes, if it is dated by its arrival. */
  readonly hash?: string;
  /** It could not be read, so these are not all of its dates. Never stored. */
  readonly unread?: boolean;
  /** For each date, the stamp under which the planner knows the file there. */
  readonly dates: Readonly<Record<Day, string>>;
}

export type FileIndex = Map<string, IndexedFile>;

const scopeOf = ({ pipeline, name, source }: Table): string =>
  `${pipeline}/${source?.type === 'files' && source.byArrival ? 'arrivals' : 'file-dates'}/${name}`;

export async function readIndex(ledger: Ledger, table: Table): Promise<FileIndex> {
  const files = (await ledger.store.list(scopeOf(table))).map(({ value }) => JSON.parse(value) as IndexedFile);
  return new Map(files.map((file) => [file.path, file]));
}

export function arrivalOf({ timezone }: Table, { path, stamp, modified }: StoredFile): IndexedFile {
  return { path, stamp, dates: { [dayAt(new Date(modified), timezone)]: stamp } };
}

export class Indexer {
  readonly splits: SplitFiles;
  private readonly unreadable = new Set<string>();

  constructor(
    private readonly run: Run,
    private readonly table: Table,
    private readonly source: FileSource,
    private readonly today: Day,
  ) {
    this.splits = new SplitFiles(table, source);
  }

  /** Brings the index up to date with these files. `listed` are the paths of all that the source has. */
  async update(
    index: FileIndex,
    files: readonly StoredFile[],
    listed: ReadonlySet<string>,
    partitions: Partitions,
  ): Promise<void> {
    const { run, table, source } = this;
    for (const file of files) {
      const before = index.get(file.path);
      if (before?.stamp === file.stamp && (source.byArrival || before.definition === table.fingerprint)) continue;
      const scratch = new Scratch();
      const key = digest([file.path, file.stamp]);
      try {
        if (!this.unreadable.has(key)) {
          const found = source.byArrival
            ? await this.byArrival(file, index, listed, scratch)
            : await this.byColumn(file, before, partitions, scratch);
          await run.workspace.ledger.store.append([
            { scope: scopeOf(table), key: digest(file.path), value: JSON.stringify(found) },
          ]);
          index.set(file.path, found);
          continue;
        }
      } catch (error) {
        const isFaultOfFile =
          error instanceof HeadraceError &&
          (error.code === 'SOURCE_CHANGED' || (!error.retryable && !source.byArrival));
        if (!isFaultOfFile || run.signal.aborted) throw error;
        this.unreadable.add(key);
      } finally {
        await scratch.remove();
      }
      // Its dates are unknown. The task of the run day reads it again, and reports the error as any task would.
      const day = table.end !== undefined && table.end < this.today ? table.end : this.today;
      index.set(file.path, {
        path: file.path,
        stamp: file.stamp,
        dates: { ...before?.dates, [day]: file.stamp },
        unread: true,
      });
    }
  }

  /** Touching or renaming a file moves its time, but is no new arrival: its rows would be there twice. */
  private async byArrival(
    file: StoredFile,
    index: FileIndex,
    listed: ReadonlySet<string>,
    scratch: Scratch,
  ): Promise<IndexedFile> {
    const { workspace, signal } = this.run;
    const hash = await whileUnchanged(this.source, file, { workspace, scratch }, (path) => hashFile(path, signal));
    const isSame = (other: IndexedFile): boolean =>
      other.hash === hash && (other.path === file.path || (!listed.has(other.path) && !this.source.archive));
    const [day] = Object.keys([...index.values()].find(isSame)?.dates ?? {});
    return { ...arrivalOf(this.table, file), hash, ...(day && { dates: { [day]: file.stamp } }) };
  }

  private byColumn(
    file: StoredFile,
    before: IndexedFile | undefined,
    partitions: Partitions,
    scratch: Scratch,
  ): Promise<IndexedFile> {
    const { table, splits } = this;
    const { workspace, signal, runId } = this.run;
    return workspace.engine.withSession({ timezone: table.timezone, signal }, async (session) => {
      const reading = { workspace, runId, session, scratch, signal };
      const split = await splits.open(file, expectedOf(table, { state: { partitions }, planned: new Set() }), reading);
      const found = await splits.dates(file, split, this.today, reading);
      // A changed definition must not look like a changed file, which would rebuild dates of any age.
      const sameDays = before?.stamp === file.stamp && Object.keys(before.dates).join() === Object.keys(found).join();
      return {
        path: file.path,
        stamp: file.stamp,
        definition: table.fingerprint,
        dates: sameDays ? before.dates : found,
      };
    });
  }
}
