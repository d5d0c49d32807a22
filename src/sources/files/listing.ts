/** Which files of a source belong to a table, and which of those are complete. It opens none of them. */
import type { Day } from '../../calendar/day.js';
import { FilePattern } from '../../model/file-pattern.js';
import { archiveRoot, isMarker, markerOf } from '../../model/file-places.js';
import type { FileSource } from '../../model/file-source.js';
import type { Storage, StoredFile } from '../../storage/storage.js';

export interface ListedFile extends StoredFile {
  /** It may still be being written, and this is what would show that it is not. */
  readonly waitsFor?: string;
  /** A marker that is its own. */
  readonly marker?: StoredFile;
  /** The date of all its rows, where a Delta log tells it. */
  readonly day?: Day;
}

/** Hadoop's tools keep their own files, and work in progress, under names like these. */
const HIVE_HIDDEN = /(^|\/)[_.][^/=]*(\/|$)|_\$folder\$$/;

export async function listFiles(source: FileSource, storage: Storage, now: Date): Promise<ListedFile[]> {
  const { marker, settleMs, archive, read } = source;
  const pattern = new FilePattern(source.pattern);
  const isData = (path: string): boolean =>
    pattern.matches(path) &&
    !(archive !== undefined && path.startsWith(archiveRoot(archive))) &&
    !(read.format === 'hive' && HIVE_HIDDEN.test(path.slice(pattern.folder.length)));
  const all = await storage.list({
    folder: pattern.folder,
    depth: pattern.depth,
    matches: marker === undefined ? isData : () => true,
  });
  const byPath = new Map(marker === undefined ? [] : all.map((file) => [file.path, file]));
  return all
    .filter(({ path }) => marker === undefined || (isData(path) && !isMarker(marker, path)))
    .map((file) => {
      const wanted = marker && markerOf(marker, file.path);
      if (wanted && !byPath.has(wanted)) return { ...file, waitsFor: wanted };
      if (settleMs && now.getTime() - file.modified < settleMs) return { ...file, waitsFor: 'its settle time' };
      return wanted && wanted.split('/').at(-1) !== marker ? { ...file, marker: byPath.get(wanted) } : file;
    });
}
