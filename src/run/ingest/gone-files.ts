/** What becomes of the rows of a file that is no longer in its source. */
import { HeadraceError } from '../../common/errors.js';
import { abridge } from '../../common/words.js';
import type { FileSource } from '../../model/source.js';
import type { SeenFile } from '../../plan/state.js';

/** Rows are the only copy of what was delivered, and cannot be brought under the present definition. */
export class CannotCarry extends HeadraceError {
  /** What is wrong and what can be done, as `status` shows it for as long as the partition is outdated. */
  readonly reason: string;

  constructor(message: string, waysOut: string) {
    const hint = `${waysOut}, or give up those rows with --reload`;
    super('CANNOT_CARRY_ROWS', { message, hint: `The partition is kept as it was. ${hint}.` });
    this.reason = `${message} ${hint}`;
  }
}

/** The error for files that have gone, and whose rows cannot be made again. */
export function cannotRemake(
  paths: readonly string[],
  why: string,
  waysOut = 'Put the file back, undo the change',
): CannotCarry {
  return new CannotCarry(
    `${abridge(paths)} is no longer in the source, and its rows cannot be remade under the changed definition: ${why}.`,
    waysOut,
  );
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
