/** What becomes of the rows of a file that is no longer in its source. */
import { HeadraceError } from '../../common/errors.js';
import { abridge } from '../../common/words.js';
import type { FileSource } from '../../model/source.js';
import type { SeenFile } from '../../plan/state.js';

/** A file has gone, and its rows cannot be brought under the present definition. */
export class CannotCarry extends HeadraceError {
  constructor(paths: readonly string[], why: string) {
    super('CANNOT_CARRY_ROWS', {
      message: `${abridge(paths)} is no longer in the source, and its rows cannot be remade under the changed definition: ${why}.`,
      hint: 'The partition is kept as it was. Put the file back, undo the change, or set onRemoved: delete to give up its rows.',
    });
  }
}

const folderOf = ({ path }: SeenFile): string => path.slice(0, path.lastIndexOf('/') + 1);

/** Whether a file that has gone was replaced: by a newer one, or by Hive's rewriting of its folder. */
export function isSuperseded(
  file: SeenFile,
  listed: readonly SeenFile[],
  { newestOnly, read, archive }: FileSource,
): boolean {
  if (newestOnly) return listed.length > 0;
  return read.format === 'hive' && !archive && listed.some((other) => folderOf(other) === folderOf(file));
}

/** In another of Hive's folders, the same bytes are other rows. */
export function mayBeRenamed(gone: SeenFile, file: SeenFile, { read }: FileSource): boolean {
  return read.format !== 'hive' || folderOf(gone) === folderOf(file);
}
