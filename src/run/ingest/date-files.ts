/** Turns the files of a table's source into the listing by date that the planner compares with the ledger. */
import type { Day } from '../../calendar/day.js';
import { abridge, count } from '../../common/words.js';
import { FilePattern } from '../../model/file-pattern.js';
import type { FileSource } from '../../model/file-source.js';
import type { Table } from '../../model/pipeline.js';
import type { Listing } from '../../plan/planner.js';
import type { Partitions, SeenFile, Slot } from '../../plan/state.js';
import { listFiles, type ListedFile } from '../../sources/files/listing.js';
import { arrivalOf, readIndex, type Indexer } from './file-index.js';
import type { Workspace } from '../workspace.js';

export interface DatedFile extends ListedFile {
  /** The stamp under which the listing has it on each of its dates. Absent while those are unknown. */
  readonly dates?: ReadonlyMap<Slot, string>;
  readonly unread?: boolean;
}

export interface DatedFiles {
  readonly listing: Listing;
  readonly files: ReadonlyMap<string, DatedFile>;
  readonly notes: readonly string[];
}

const byPath = (a: SeenFile, b: SeenFile): number => (a.path < b.path ? -1 : 1);

async function withDates(
  { ledger }: Workspace,
  table: Table,
  source: FileSource,
  listed: readonly ListedFile[],
  partitions: Partitions,
  indexer?: Indexer,
): Promise<DatedFile[]> {
  if (source.dateColumn === undefined && !source.byArrival) {
    const pattern = new FilePattern(source.pattern);
    return listed.map((file) => {
      const slot = pattern.dated ? pattern.dateOf(file.path) : 'whole';
      return { ...file, dates: slot && new Map([[slot, file.stamp]]) };
    });
  }
  const index = await readIndex(ledger, table);
  const complete = listed.filter(({ waitsFor, day }) => !waitsFor && !day);
  await indexer?.update(index, complete, new Set(listed.map(({ path }) => path)), partitions);
  return listed.map((file) => {
    if (file.day) return { ...file, dates: new Map([[file.day, file.stamp]]) };
    const known = index.get(file.path);
    const found = known?.stamp === file.stamp ? known : source.byArrival ? arrivalOf(table, file) : undefined;
    return { ...file, unread: found?.unread, dates: found && new Map(Object.entries(found.dates) as [Day, string][]) };
  });
}

function listingOf(source: FileSource, files: ReadonlyMap<string, DatedFile>, partitions: Partitions): Listing {
  const listing = new Map<Slot, SeenFile[]>();
  const add = (slot: Slot, file: SeenFile): unknown => listing.get(slot)?.push(file) ?? listing.set(slot, [file]);
  // A Delta file that cannot be read may hold the rows of any that were removed, so all stays as it was loaded.
  const held = source.read.format === 'delta' && [...files.values()].some(({ unread }) => unread);
  for (const { path, dates, waitsFor, unread } of files.values())
    for (const [slot, stamp] of waitsFor || (held && !unread) ? [] : (dates ?? [])) add(slot, { path, stamp });

  for (const { slot, version, seen } of partitions.values()) {
    for (const { path, stamp } of (seen ?? version?.basis)?.files ?? []) {
      // A file that cannot be read yet stands as it was loaded. Left out, it would seem to have been removed.
      const file = files.get(path);
      if (held ? !file?.unread : file && (file.waitsFor || !file.dates)) add(slot, { path, stamp });
    }
  }
  for (const [slot, found] of listing) {
    found.sort(byPath);
    if (!source.newestOnly) continue;
    found.splice(0, found.length - 1);
    // Losing the newest file must not bring back an older one.
    const loaded = source.onRemoved === 'keep' ? partitions.get(slot)?.version?.basis.files : undefined;
    if (loaded?.some(({ path }) => path > (found[0] as SeenFile).path)) listing.delete(slot);
  }
  return listing;
}

/** Without an `indexer`, nothing is opened or written. */
export async function dateFiles(
  workspace: Workspace,
  table: Table,
  source: FileSource,
  partitions: Partitions,
  indexer?: Indexer,
): Promise<DatedFiles> {
  const storage = workspace.storageAt(source.location);
  const listed = await (source.read.format === 'delta'
    ? (await import('../../sources/delta/files.js')).listDelta(source, storage, workspace.engine)
    : listFiles(source, storage, workspace.now()));
  const dated = await withDates(workspace, table, source, listed, partitions, indexer);
  const files = new Map(dated.map((file) => [file.path, file]));

  const waiting = dated.flatMap(({ path, waitsFor }) => (waitsFor ? `${path} waits for ${waitsFor}` : []));
  const undated = dated.flatMap(({ path, dates, waitsFor }) => (dates || waitsFor ? [] : path));
  const notes = [];
  if (waiting.length > 0) notes.push(`${abridge(waiting)}.`);
  if (undated.length > 0 && source.dateColumn !== undefined)
    notes.push(
      `a run will read ${count(undated.length, 'new or changed file')} to find the dates: ${abridge(undated)}.`,
    );
  else if (undated.length > 0)
    notes.push(`passed over ${count(undated.length, 'file')} whose name holds no real date: ${abridge(undated)}.`);
  if (listed.length + partitions.size === 0) notes.push(`no file matches ${storage.url(source.pattern)}.`);
  return { listing: listingOf(source, files, partitions), files, notes: notes.map((note) => `${table.name}: ${note}`) };
}
