/** Loads the files of one date, and works out which of them are new, changed, renamed or gone. */
import { copyFile } from 'node:fs/promises';
import type { Day } from '../../calendar/day.js';
import { abridge } from '../../common/words.js';
import { isPerTable } from '../../model/contract.js';
import type { Table } from '../../model/pipeline.js';
import type { FileSource } from '../../model/source.js';
import { hasDelivery, isForced } from '../../plan/decision.js';
import type { LoadedFile, Version } from '../../plan/state.js';
import type { FileSet } from '../../sources/file-set.js';
import { openRecords } from '../../sources/formats/open.js';
import { typedRecords } from '../../sources/formats/parquet/read.js';
import { describeRaw, rawName } from '../../sources/formats/raw/read.js';
import { addedValues, withConstants } from '../../sources/records/added-columns.js';
import { TooManyRejected } from '../../sources/records/load-records.js';
import type { Target } from '../build/target.js';
import { CannotCarry, cannotRemake, isSuperseded } from './gone-files.js';
import type { LoadedSource } from './loaded-source.js';
import { matchFiles, type HashedFile, type Match } from './match-files.js';
import { fileToRead, hashOf, occasionOf } from './read-file.js';
import type { Identity, SourceParts } from './source-parts.js';
import type { LoadRequest } from './source.js';
import { rowsOn, type SplitFiles } from './split-files.js';
import { whyUnlisted, type PresentFiles } from './unlisted-files.js';

/** A source's files, as its job has listed and indexed them, and the means to read them. */
export interface ListedSource extends PresentFiles {
  readonly files: FileSet;
  readonly splits: SplitFiles;
}

/** Whether a table's result is that of each row by itself, so that the rows of a new file can be added to it. */
function isRowByRow({ steps, after, outputs, shaping, contract }: Table): boolean {
  const comparesRows = contract?.rules.some((rule) => isPerTable(rule) || rule.test.kind === 'unique');
  return steps.length + after.length === 0 && !outputs && !shaping?.distinct && !comparesRows;
}

/** One task's load from a source that holds files. */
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

  /** Reads the files that are new or changed, and takes the others over from the current version. */
  async load(): Promise<LoadedSource> {
    const { table, parts, before } = this;
    const earlier = before?.basis.files ?? [];
    const listed = new Set(this.request.basis.files.map(({ path }) => path));
    this.checkAdopted(listed);
    const files = await this.withHashes(earlier);
    const matches = matchFiles(this.listed, files, earlier);
    const taken = [...earlier, ...(before?.log?.batches ?? [])];
    let lastPart = taken.reduce((most, { part = -1 }) => Math.max(most, part), -1);
    for (const file of files) {
      const match = matches.get(file);
      if (match) await this.loadAgain(file, match);
      else await this.read({ ...file, part: ++lastPart });
    }

    const claimed = new Set([...matches.values()].map(({ former }) => former));
    const deleted: LoadedFile[] = [];
    for (const file of earlier.filter((one) => !claimed.has(one) && !listed.has(one.path))) {
      const fate = await this.fateOf(file);
      if (fate === 'kept') await parts.keep(file);
      if (fate === 'deleted') deleted.push(file);
    }
    const addsToResult = !table.write && (await this.completeResult(listed));
    return { ...(await parts.finish()), deleted, addsToResult };
  }

  /** The listed files. One whose change token is as it was need not be opened for its hash. */
  private async withHashes(earlier: readonly LoadedFile[]): Promise<HashedFile[]> {
    const byPath = new Map(earlier.map((file) => [file.path, file]));
    const files: HashedFile[] = [];
    for (const file of this.request.basis.files) {
      const same = byPath.get(file.path);
      let hash = this.source.dateColumn === undefined ? undefined : file.changeToken;
      if (same?.changeToken === file.changeToken && !isForced(this.request.causes)) hash = same.hash;
      files.push({ ...file, hash: hash ?? (await hashOf(this.listed.files, file, this.target.tools)) });
    }
    return files;
  }

  /** Whether an input has changed, with which the rows of every file are joined or checked. */
  private hasNewLookups(): boolean {
    return this.request.causes.some(({ kind }) => kind === 'input' || kind === 'retyped');
  }

  private async loadAgain(file: HashedFile, { former, hasSameContent }: Match): Promise<void> {
    const { source, table, parts } = this;
    const isRenamed = former.path !== file.path;
    const origin = former.origin ?? (isRenamed ? former.path : undefined);
    const readsPath = source.read.format === 'raw' || table.columns.some(({ added }) => added?.kind === 'path');
    // A table that appends or merges keeps only what its steps have made of a file.
    const isOutdated =
      !parts.sameDefinition ||
      former.outdated ||
      isForced(this.request.causes) ||
      (table.write && this.hasNewLookups());
    if (hasSameContent && !isOutdated && !(isRenamed && readsPath)) parts.takeOver({ ...former, ...file, origin });
    else await this.read({ ...file, origin, part: former.part });
  }

  /** What becomes of the rows of a file that the date no longer has. Those that are `replaced` stay in a change log. */
  private async fateOf(file: LoadedFile): Promise<'kept' | 'replaced' | 'deleted'> {
    const { source, table, request, target } = this;
    const { files } = request.basis;
    if (source.onRemoved === 'delete') return 'deleted';
    if ((file.whole && files.length > 0) || isSuperseded(file, files, source)) return 'replaced';
    if (table.transient && this.before?.folder === undefined) return 'replaced';
    const why = whyUnlisted(this.listed, target.partition.key, file);
    const isExcluded = why === 'moved' || why === 'unmatched';
    const obstacle = isExcluded ? await this.obstacleToExcluding(file, why) : undefined;
    if (isExcluded && obstacle === undefined) return 'deleted';
    if (table.transient) throw cannotRemake([file.path], 'a transient table keeps no rows');
    if (!isExcluded || hasDelivery(request.causes)) return 'kept';
    throw new CannotCarry(
      `${file.path} no longer belongs to this date under ${source.pattern}, and ${obstacle}.`,
      'List its pattern under files too',
    );
  }

  /** A file that an edit has excluded loses its rows only if they can be had again, and the pattern is no slip. */
  private async obstacleToExcluding(
    { path, part }: LoadedFile,
    why: 'moved' | 'unmatched',
  ): Promise<string | undefined> {
    const { source, target, listed, before } = this;
    if (why === 'moved' && source.deletesVanishedDates) return undefined;
    const batches = before?.log?.batches?.filter((group) => group.part === part).flatMap(({ labels }) => labels) ?? [];
    if (batches.length > 1) return 'the table has the only copy of what it held before it last changed';
    if (why === 'moved') return undefined;
    const isThere = (await target.tools.workspace.storageAt(source.location).changeToken(path)) !== undefined;
    if (!isThere) return 'it has left the source, so its rows are the only copy';
    return listed.dated.size > 0 ? undefined : 'no other file matches either';
  }

  /** Adopted rows cannot be told apart by file, so only all of their files together can replace them. */
  private checkAdopted(listed: ReadonlySet<string>): void {
    const { adopted } = this.before ?? {};
    if (!adopted || this.source.onRemoved === 'delete' || (this.source.newestOnly && listed.size > 0)) return;
    const lost = listed.size === 0 ? [adopted.from] : adopted.files.filter((path) => !listed.has(path));
    if (lost.length > 0) throw cannotRemake(lost, 'its rows were adopted', "Deliver all of the date's files");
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
    if (isRowByRow(table) && !this.hasNewLookups() && absent.length === before?.basis.files.length) return true;
    throw new CannotCarry(
      `${abridge(gone)} is no longer in the source, and the date must be made from all of its files: a table that protects columns keeps only its result.`,
      'Put the file back',
    );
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

  /** Takes this date's rows from a file that may span many. One of its dates also has its bad and dropped ones. */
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
    const isBooked = (real?.booked ?? [...(real?.dates?.keys() ?? [])].sort()[0]) === partition.key;
    const { rejected, dropped } = isBooked ? split : { rejected: 0, dropped: 0 };
    if (rejected > 0) await keepRejected();
    this.parts.amend(part, {
      rejected,
      dropped: part.dropped + dropped,
      bytes: split.hash,
      spelling: split.spelling,
      notes: split.notes,
    });
  }
}
