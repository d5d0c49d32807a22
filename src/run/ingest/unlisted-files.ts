/** Finds the files whose rows a date holds, but which the source no longer gives to that date, and says why. */
import type { Day } from '../../calendar/day.js';
import { describeDays } from '../../calendar/ranges.js';
import { abridge } from '../../common/words.js';
import type { FilePatterns } from '../../model/file-pattern.js';
import type { FileSource } from '../../model/source.js';
import type { Listing, UnlistedFile } from '../../plan/decision.js';
import { isDate, type LoadedFile, type PartitionKey, type Partitions } from '../../plan/state.js';
import type { DatedFile } from './date-files.js';
import { needsIndex } from './file-index.js';
import { isSuperseded } from './gone-files.js';

/** A source's files, as they are now. */
export interface PresentFiles {
  readonly source: FileSource;
  readonly patterns: FilePatterns;
  readonly dated: ReadonlyMap<string, DatedFile>;
}

function whyNotOnDate(
  { source }: PresentFiles,
  key: PartitionKey,
  loaded: LoadedFile,
  file: DatedFile,
): UnlistedFile['why'] | undefined {
  // A newer file stands in its place.
  if (file.dates?.has(key)) return undefined;
  const isDatedAnew =
    !needsIndex(source) || loaded.changeToken === file.changeToken || file.withdrawn?.includes(key as Day);
  if (isDatedAnew) return 'moved';
  // A file that arrives again under its name is a new delivery, and the earlier one stays.
  if (source.byArrival) return undefined;
  return source.deletesVanishedDates ? 'moved' : 'vanished';
}

/** Why a loaded file is not in its date's listing. It gives nothing where that is the ordinary course of things. */
export function whyUnlisted(
  present: PresentFiles,
  key: PartitionKey,
  loaded: LoadedFile,
): UnlistedFile['why'] | undefined {
  const { patterns, dated } = present;
  const { path, whole } = loaded;
  if (whole) return undefined;
  const file = dated.get(path);
  if (file) return whyNotOnDate(present, key, loaded, file);
  return patterns.matches(path) && (!patterns.dated || patterns.dateOf(path) === key) ? 'gone' : 'unmatched';
}

/** The unlisted files of each partition that has any. */
export function unlistedFiles(
  present: PresentFiles,
  listing: Listing,
  partitions: Partitions,
): Map<PartitionKey, UnlistedFile[]> {
  const found = new Map<PartitionKey, UnlistedFile[]>();
  for (const { key, version } of partitions.values()) {
    const files = listing.get(key) ?? [];
    const listed = new Set(files.map(({ path }) => path));
    const unlisted = (version?.basis.files ?? []).flatMap((file) => {
      const why =
        listed.has(file.path) || isSuperseded(file, files, present.source)
          ? undefined
          : whyUnlisted(present, key, file);
      return why ? [{ path: file.path, why }] : [];
    });
    if (unlisted.length > 0) found.set(key, unlisted);
  }
  return found;
}

/** Says which rows are kept although the source no longer has them. An archived file has gone on purpose. */
export function notesOnKeptRows(
  source: FileSource,
  unlisted: ReadonlyMap<PartitionKey, readonly UnlistedFile[]>,
): string[] {
  if (source.onRemoved === 'delete') return [];
  const all = [...unlisted].flatMap(([key, files]) => files.map((file) => ({ ...file, key })));
  const pathsOf = (files: readonly UnlistedFile[]): string =>
    abridge([...new Set(files.map(({ path }) => path))].sort().reverse(), 3);
  const gone = source.archive === undefined ? all.filter(({ why }) => why === 'gone') : [];
  const vanished = all.filter(({ why }) => why === 'vanished');
  const notes = [];
  if (gone.length > 0)
    notes.push(`the source no longer has ${pathsOf(gone)}. The rows are kept, which onRemoved: delete would not do.`);
  if (vanished.length > 0) {
    const days = describeDays([...new Set(vanished.map(({ key }) => key).filter(isDate))].sort());
    notes.push(
      `${days} vanished from ${pathsOf(vanished)}. The rows are kept, which vanishedDates: delete would not do.`,
    );
  }
  return notes;
}
