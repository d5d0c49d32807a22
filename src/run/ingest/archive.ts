/**
 * Moves loaded files out of the way. Only the ledger says what is loaded, so after a crash between a commit and a
 * move, the next run loads nothing twice and finishes the move.
 */
import type { Day } from '../../calendar/day.js';
import { withDay } from '../../model/file-places.js';
import type { FileSource } from '../../model/source.js';
import type { Partitions, SeenFile } from '../../plan/state.js';
import type { Storage } from '../../storage/storage.js';
import type { DatedFile } from './date-files.js';

function isLoaded(
  { path, dates, waitsFor, unread }: DatedFile,
  { newestOnly }: FileSource,
  partitions: Partitions,
): boolean {
  if (waitsFor || unread || !dates) return false;
  return [...dates].every(([key, changeToken]) =>
    partitions
      .get(key)
      ?.version?.basis.files.some((file) =>
        file.path === path ? file.changeToken === changeToken : newestOnly && file.path > path,
      ),
  );
}

/** An earlier delivery of the same name is never overwritten. */
async function moveInto(storage: Storage, folder: string, file: SeenFile): Promise<boolean> {
  let target = `${folder}/${file.path}`;
  for (let n = 2; (await storage.changeToken(target)) !== undefined; n++) target = `${folder}/${file.path}.${n}`;
  return storage.move(file, target);
}

/** Moves every listed file that is loaded, and its marker, to the source's archive. */
export async function archiveFiles(
  source: FileSource,
  storage: Storage,
  { files, partitions }: { files: ReadonlyMap<string, DatedFile>; partitions: Partitions },
  today: Day,
  signal: AbortSignal,
): Promise<void> {
  if (source.archive === undefined) return;
  const folder = withDay(source.archive, today);
  for (const file of files.values()) {
    signal.throwIfAborted();
    if (!isLoaded(file, source, partitions)) continue;
    if ((await moveInto(storage, folder, file)) && file.marker) await moveInto(storage, folder, file.marker);
  }
}
