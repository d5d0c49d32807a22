/** Loads the files of one date, and works out which of them are new, changed, renamed or gone. */
import { copyFile } from 'node:fs/promises';
import type { Day } from '../../calendar/day.js';
import { FilePattern } from '../../model/file-pattern.js';
import type { Table } from '../../model/pipeline.js';
import type { FileSource } from '../../model/source.js';
import type { LoadedFile, SeenFile, Version } from '../../plan/state.js';
import type { FileSet } from '../../sources/file-set.js';
import { openRecords } from '../../sources/formats/open.js';
import { typedRecords } from '../../sources/formats/parquet/read.js';
import { describeRaw, rawName } from '../../sources/formats/raw/read.js';
import { addedValues, withConstants } from '../../sources/records/added-columns.js';
import { TooManyRejected } from '../../sources/records/load-records.js';
import type { Target } from '../build/target.js';
import type { DatedFile } from './date-files.js';
import { CannotCarry, isSuperseded, mayBeRenamed } from './gone-files.js';
import type { LoadedSource } from './loaded-source.js';
import { fileToRead, hashOf, occasionOf } from './read-file.js';
import type { Identity, SourceParts } from './source-parts.js';
import type { LoadRequest } from './source.js';
import { rowsOn, type SplitFiles } from './split-files.js';

/** A file that is packed or unpacked where it lies is the same file. */
function unpackedName({ path }: SeenFile): string {
  return path.replace(/\.(gz|zstd?|zip)$/i, '');
}

/** A source's files, as its job has listed and indexed them. */
export interface ListedSource {
  readonly source: FileSource;
  readonly files: FileSet;
  readonly splits: SplitFiles;
  readonly dated: ReadonlyMap<string, DatedFile>;
}

export class FileLoader {
  private readonly table: Table;
  private readonly source: FileSource;
  private readonly before?: Version;

  constructor(
    private readonly listed: ListedSource,
    private readonly target: Target,
    private readonly request: LoadRequest,
    private readonly parts: SourceParts,
  ) {
    this.table = target.table;
    this.source = listed.source;
    this.before = target.partition.version;
  }

  async load(): Promise<LoadedSource> {
    const { source, table, parts, request: build } = this;
    const readsPath = source.read.format === 'raw' || table.columns.some(({ added }) => added?.kind === 'path');
    const earlier = new Map(this.before?.basis.files.map((file) => [file.path, file]));
    const listed = new Set(build.basis.files.map(({ path }) => path));
    this.checkAdopted(listed);
    const gone = new Set([...earlier.values()].filter(({ path }) => !listed.has(path)));
    const reusable = parts.sameDefinition && !build.causes.some(({ kind }) => kind === 'forced');
    let lastPart = [...earlier.values()].reduce((most, { part }) => Math.max(most, part), -1);

    for (const file of build.basis.files) {
      const same = earlier.get(file.path);
      if (reusable && same?.changeToken === file.changeToken) {
        parts.takeOver(same);
        continue;
      }
      const hash =
        source.dateColumn === undefined ? await hashOf(this.listed.files, file, this.target.tools) : file.changeToken;
      // A gone file's content under another name is that file, renamed. Keeping both would double its rows.
      const twin =
        same?.hash === hash
          ? same
          : [...gone].find((other) => other.hash === hash && mayBeRenamed(other, file, source));
      const former = twin ?? same ?? [...gone].find((other) => unpackedName(other) === unpackedName(file));
      if (former) gone.delete(former);
      const origin = former?.origin ?? (former?.path === file.path ? undefined : former?.path);
      if (twin && reusable && (twin === same || !readsPath)) parts.takeOver({ ...twin, ...file, origin });
      else await this.read({ ...file, hash, origin, part: former?.part ?? ++lastPart });
    }
    const deleted = source.onRemoved === 'delete' ? [...gone] : [];
    for (const file of source.onRemoved === 'keep' && !table.transient ? gone : []) {
      const replaced = (file.whole && listed.size > 0) || isSuperseded(file, build.basis.files, source);
      if (!replaced && !(await this.isExcluded(file))) await parts.keep(file);
    }
    const addsToResult = !table.write && (await this.completeResult(listed));
    return { ...(await parts.finish()), deleted, addsToResult };
  }

  /** Adopted rows cannot be told apart by file, so only all of their files together can replace them. */
  private checkAdopted(listed: ReadonlySet<string>): void {
    const { adopted } = this.before ?? {};
    if (!adopted || this.source.onRemoved === 'delete' || (this.source.newestOnly && listed.size > 0)) return;
    const lost = listed.size === 0 ? [adopted.from] : adopted.files.filter((path) => !listed.has(path));
    if (lost.length > 0) throw new CannotCarry(lost, 'its rows were adopted');
  }

  /** A file that is still there, but which the pattern no longer matches, has made way for those that it does. */
  private async isExcluded({ path }: LoadedFile): Promise<boolean> {
    const { source, request, target } = this;
    if (request.basis.files.length === 0 || new FilePattern(source.pattern).matches(path)) return false;
    return (await target.tools.workspace.storageAt(source.location).changeToken(path)) !== undefined;
  }

  /**
   * With nothing kept, the result is made from all files again. If one has gone, all that can be done is to add the rows
   * of new files to the result that there is, and this returns true.
   */
  private async completeResult(listed: ReadonlySet<string>): Promise<boolean> {
    const { table, before } = this;
    const { absent } = this.parts;
    const gone = absent.filter(({ path, rows }) => rows > 0 && !listed.has(path)).map(({ path }) => path);
    if (gone.length === 0) {
      const again = absent.filter(({ path }) => listed.has(path));
      this.parts.forget(again);
      for (const file of again) await this.read(file);
      return false;
    }
    const rowByRow = table.steps.length + table.after.length === 0 && !table.outputs;
    if (rowByRow && absent.length === before?.basis.files.length) return true;
    throw new CannotCarry(gone, 'a table that protects columns keeps only its result');
  }

  private read(file: Identity): Promise<void> {
    const { source } = this;
    if (source.dateColumn !== undefined) return this.readDate(file);
    return this.listed.files.read(file, this.target.tools, (path) => this.readFile(file, path));
  }

  private async readFile(file: Identity, path: string): Promise<void> {
    const { table, source, parts } = this;
    const { tools, draft } = this.target;
    const toRead = fileToRead(source, { name: file.path, path }, parts.expected, tools);
    const occasion = occasionOf(table, tools);
    const raw = source.read.format === 'raw' || undefined;
    if (raw) await copyFile(path, await draft.write(rawName(file.part)));
    const records = raw
      ? withConstants(
          file.path,
          await describeRaw(toRead, rawName(file.part)),
          addedValues(table.columns, file.path, '', occasion),
        )
      : await openRecords(toRead, table.columns, occasion);
    const loaded = await parts.read(file, records, source);
    if (raw) parts.amend(loaded, { raw });
  }

  /** Takes this date's rows from a file that may span many. Its first date also has its bad and dropped ones. */
  private async readDate(file: Identity): Promise<void> {
    const { tools, partition } = this.target;
    const { splits, dated } = this.listed;
    const real = dated.get(file.path);
    const whole = { path: file.path, changeToken: real?.changeToken ?? '' };
    const keepRejected = (): Promise<void> => this.parts.keepRejected(file, splits.rejectedOf(whole));
    const split = await splits.open(whole, this.parts.expected, tools).catch(async (error: unknown) => {
      if (error instanceof TooManyRejected) await keepRejected();
      throw error;
    });
    const part = await this.parts.readTyped(file, typedRecords(rowsOn(split, partition.key as Day)));
    const isFirst = [...(real?.dates?.keys() ?? [])].sort()[0] === partition.key;
    const { rejected, dropped } = isFirst ? split : { rejected: 0, dropped: 0 };
    if (rejected > 0) await keepRejected();
    this.parts.amend(part, { rejected, dropped: part.dropped + dropped, spelling: split.spelling });
  }
}
