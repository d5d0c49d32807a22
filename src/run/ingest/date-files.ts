/** Turns the files of a table's source into the listing by date that the planner compares with the ledger. */
import type { Day } from '../../calendar/day.js';
import { abridge, count } from '../../common/words.js';
import { FilePatterns } from '../../model/file-pattern.js';
import type { Table } from '../../model/pipeline.js';
import type { FileSource } from '../../model/source.js';
import type { Listing } from '../../plan/decision.js';
import { lastSeen, type PartitionKey, type Partitions, type SeenFile } from '../../plan/state.js';
import type { FileSet, ListedFile } from '../../sources/file-set.js';
import { arrivalOf, needsIndex, type FileIndex, type IndexedFile } from './file-index.js';

export interface DatedFile extends ListedFile, Pick<IndexedFile, 'unread' | 'withdrawn' | 'booked' | 'hash'> {
  /** The paths that it had before it was renamed. */
  readonly formerly?: readonly string[];
  /** Those of them that no other file has had since, so that whatever was loaded under them was loaded from it. */
  readonly succeeds?: readonly string[];
  /** The change token under which the listing has it on each of its dates. It is absent while those are unknown. */
  readonly dates?: ReadonlyMap<PartitionKey, string>;
}

const byPath = (a: SeenFile, b: SeenFile): number => (a.path < b.path ? -1 : 1);

/** Gives each file its dates: from its path, from its source, or from the index. */
export function withDates(
  table: Table,
  source: FileSource,
  listed: readonly ListedFile[],
  index: FileIndex,
): DatedFile[] {
  if (!needsIndex(source)) {
    const pattern = new FilePatterns(source);
    return listed.map((file) => {
      const key = pattern.dated ? pattern.dateOf(file.path) : 'whole';
      return { ...file, dates: key && new Map([[key, file.changeToken]]) };
    });
  }
  const present = new Set(listed.map(({ path }) => path));
  return listed.map((file) => {
    if (file.day) return { ...file, dates: new Map([[file.day, file.changeToken]]) };
    let found = index.get(file.path);
    if (found?.changeToken !== file.changeToken) found = source.byArrival ? arrivalOf(table, file) : undefined;
    if (!found) return file;
    const { unread, withdrawn, booked, hash, dates } = found;
    const formerly = Object.keys(found.formerly ?? {});
    const succeeds = formerly.filter(
      (path) => !present.has(path) && index.get(path)?.changeToken === found.formerly?.[path],
    );
    return {
      ...file,
      unread,
      formerly,
      succeeds,
      withdrawn,
      booked,
      hash,
      dates: new Map(Object.entries(dates) as [Day, string][]),
    };
  });
}

/** Leaves only the file with the greatest path on each date. */
function keepNewest(listing: Map<PartitionKey, SeenFile[]>, { onRemoved }: FileSource, partitions: Partitions): void {
  for (const [key, found] of listing) {
    const newest = found.at(-1) as SeenFile;
    // Losing the newest file must not bring back an older one.
    const loaded = onRemoved === 'keep' ? partitions.get(key)?.version?.basis.files : undefined;
    if (loaded?.some(({ path }) => path > newest.path)) listing.delete(key);
    else listing.set(key, [newest]);
  }
}

/** The files of each date, as the planner compares them with the ledger. */
export function listingOf(
  source: FileSource,
  files: ReadonlyMap<string, DatedFile>,
  partitions: Partitions,
  { isAtomic }: Pick<FileSet, 'isAtomic'>,
): Listing {
  const listing = new Map<PartitionKey, SeenFile[]>();
  const add = (key: PartitionKey, file: SeenFile): unknown => listing.get(key)?.push(file) ?? listing.set(key, [file]);
  const isHeldUp = isAtomic && [...files.values()].some(({ unread }) => unread);
  // A file that cannot be read yet stands as it was loaded. Left out, it would seem to have been removed.
  const standsAsLoaded = (file: DatedFile | undefined): boolean => {
    if (isHeldUp) return !file?.unread;
    return file !== undefined && (file.waitsFor !== undefined || !file.dates);
  };

  for (const file of files.values())
    if (!standsAsLoaded(file))
      for (const [key, changeToken] of file.dates ?? []) add(key, { path: file.path, changeToken });
  for (const partition of partitions.values())
    for (const { path, changeToken } of lastSeen(partition)?.files ?? [])
      if (standsAsLoaded(files.get(path))) add(partition.key, { path, changeToken });
  for (const found of listing.values()) found.sort(byPath);
  if (source.newestOnly) keepNewest(listing, source, partitions);
  return listing;
}

/** Says which files are not loaded yet, and why. */
export function notesOn(files: readonly DatedFile[], { dateColumn }: FileSource): string[] {
  const waiting = files.flatMap(({ path, waitsFor }) => (waitsFor ? `${path} waits for ${waitsFor}` : []));
  const undated = files.flatMap(({ path, dates, waitsFor }) => (dates || waitsFor ? [] : path));
  const notes = waiting.length > 0 ? [`${abridge(waiting)}.`] : [];
  if (undated.length === 0) return notes;
  return [
    ...notes,
    dateColumn === undefined
      ? `passed over ${count(undated.length, 'file')} whose name holds no real date: ${abridge(undated)}.`
      : `a run will read ${count(undated.length, 'new or changed file')} to find the dates: ${abridge(undated)}.`,
  ];
}
