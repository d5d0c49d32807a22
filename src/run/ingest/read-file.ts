/** Opens one file of a table's source. */
import { dayAt } from '../../calendar/day.js';
import { HeadraceError } from '../../common/errors.js';
import type { Column } from '../../model/column-type.js';
import type { FileSource } from '../../model/file-source.js';
import type { Table } from '../../model/pipeline.js';
import type { SeenFile } from '../../plan/state.js';
import type { Occasion } from '../../sources/records/added-columns.js';
import type { Expected } from '../../sources/records/columns.js';
import type { FileToRead } from '../../sources/formats/format.js';
import type { TaskContext } from '../task.js';

export type Reading = Pick<TaskContext, 'workspace' | 'runId' | 'session' | 'scratch' | 'signal'>;

/** Reads a file, and trusts neither result nor error unless the file is still the one that was listed. */
export async function whileUnchanged<T>(
  source: FileSource,
  file: SeenFile,
  { workspace, scratch, signal }: Pick<Reading, 'workspace' | 'scratch'> & Partial<Reading>,
  read: (path: string) => Promise<T>,
): Promise<T> {
  if (source.read.format === 'delta')
    return read(await (await import('../../sources/delta/files.js')).fetchDelta(source, file, scratch, signal));
  const storage = workspace.storageAt(source.location);
  const [outcome] = await Promise.allSettled([storage.fetch(file.path, scratch).then(read)]);
  if ((await storage.stamp(file.path)) !== file.stamp) {
    throw new HeadraceError('SOURCE_CHANGED', {
      message: `${file.path} changed while it was being read.`,
      hint: 'Run again once it is complete. To avoid this, set marker or settle, or write it under another name first.',
      retryable: true,
    });
  }
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}

export function fileToRead(
  { read, requirements }: FileSource,
  file: Pick<FileToRead, 'name' | 'path'>,
  expected: Expected,
  { session, scratch, signal }: Reading,
): FileToRead {
  const declared = expected.declared.filter(({ added }) => !added);
  const isOwn = ({ name }: Column): boolean =>
    !expected.declared.some((column) => column.added && column.name === name);
  return {
    ...file,
    options: read,
    requirements,
    expected: { declared, known: expected.known.filter(isOwn) },
    session,
    scratch,
    signal,
  };
}

export function occasionOf({ timezone }: Table, { workspace, runId }: Reading): Occasion {
  const now = workspace.now();
  return { runId, loadedAt: now.toISOString(), day: dayAt(now, timezone) };
}
