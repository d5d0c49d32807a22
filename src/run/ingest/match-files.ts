/** Works out which of a date's listed files are which of those that were loaded. A file is known by its bytes. */
import { groupBy } from '../../common/words.js';
import type { LoadedFile, SeenFile } from '../../plan/state.js';
import { mayBeRenamed } from './gone-files.js';
import type { PresentFiles } from './unlisted-files.js';

/** A listed file, with the hash of its content. */
export interface HashedFile extends SeenFile {
  readonly hash: string;
}

export interface Match {
  /** The loaded file that it is, or whose correction it is. */
  readonly former: LoadedFile;
  readonly hasSameContent: boolean;
}

/** A file that is packed or unpacked where it lies is the same file. */
function unpackedName({ path }: SeenFile): string {
  return path.replace(/\.(gz|bz2|zstd?|zip)$/i, '');
}

function lookUpBy(files: readonly LoadedFile[], keyOf: (file: LoadedFile) => string): (key: string) => LoadedFile[] {
  const groups = new Map(groupBy(files, keyOf).map((group) => [keyOf(group[0]), group]));
  return (key) => groups.get(key) ?? [];
}

/**
 * Pairs files with loaded ones. Content decides before the name does: taking a renamed or rotated file for a new one
 * would double its rows. A file without a match is new.
 */
export function matchFiles(
  { source, dated }: PresentFiles,
  files: readonly HashedFile[],
  loaded: readonly LoadedFile[],
): Map<HashedFile, Match> {
  const matches = new Map<HashedFile, Match>();
  const claimed = new Set<LoadedFile>();
  const pair = (hasSameContent: boolean, candidatesFor: (file: HashedFile) => readonly LoadedFile[]): void => {
    for (const file of files.filter((one) => !matches.has(one))) {
      const former = candidatesFor(file).find(
        (one) => !claimed.has(one) && (!hasSameContent || one.hash === file.hash),
      );
      if (!former) continue;
      matches.set(file, { former, hasSameContent });
      claimed.add(former);
    }
  };
  const byPath = lookUpBy(loaded, ({ path }) => path);
  const byHash = lookUpBy(loaded, ({ hash }) => hash);
  const byBytes = lookUpBy(loaded, ({ bytes = '' }) => bytes);
  const byUnpackedName = lookUpBy(loaded, unpackedName);
  // The hash of a file that spans dates covers only this date's rows, which another file may have too.
  const formerly = ({ path }: HashedFile): LoadedFile[] => dated.get(path)?.formerly?.flatMap(byPath) ?? [];
  const twins = (file: HashedFile): LoadedFile[] => byHash(file.hash).filter((one) => mayBeRenamed(one, file, source));

  pair(true, ({ path }) => byPath(path));
  pair(true, source.dateColumn === undefined ? twins : formerly);
  // A restored ledger has lost the index, and with it the earlier names.
  pair(false, ({ path }) => byBytes(dated.get(path)?.hash ?? 'unknown'));
  pair(false, ({ path }) => byPath(path));
  pair(false, ({ path }) => dated.get(path)?.succeeds?.flatMap(byPath) ?? []);
  pair(false, (file) => byUnpackedName(unpackedName(file)));
  return matches;
}
