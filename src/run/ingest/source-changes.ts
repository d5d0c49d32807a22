/** Tells a real change of a table's files from one that only looks like it. */
import { digest } from '../../common/digest.js';
import type { FileSource } from '../../model/file-source.js';
import type { Table } from '../../model/pipeline.js';
import type { SeenFile } from '../../plan/state.js';
import { hashFile } from '../../sources/records/unpack.js';
import { whileUnchanged } from './read-file.js';
import type { TaskContext, TaskResult } from '../task.js';

/** Covers the settings that turn a file's bytes into values. Rows that are stored cannot be brought under others. */
export function readingOf({ source, columns }: Table): string | undefined {
  if (source?.type !== 'files') return undefined;
  const cuts = columns.flatMap(({ format, start, length }) => ((format ?? length) ? [[format, start, length]] : []));
  return digest([source.read, cuts]);
}

export function contentHash(
  source: FileSource,
  file: SeenFile,
  reading: Pick<TaskContext, 'workspace' | 'scratch' | 'signal'>,
): Promise<string> {
  return whileUnchanged(source, file, reading, (path) => hashFile(path, reading.signal));
}

/** A rollback holds until the source changes, and a file that was only touched or copied has not. */
export async function holdRollback({ source }: Table, context: TaskContext): Promise<TaskResult | undefined> {
  const { partition, causes, basis } = context.build;
  const { seen, version } = partition;
  const touched = causes.every((cause) => cause.kind === 'file' && cause.change === 'changed');
  if (source?.type !== 'files' || !seen || !version || !touched) return undefined;
  const files: SeenFile[] = [];
  for (const file of basis.files) {
    const { stamp, hash } = seen.files.find(({ path }) => path === file.path) ?? {};
    if (stamp !== file.stamp && (!hash || hash !== (await contentHash(source, file, context)))) return undefined;
    files.push({ ...file, hash });
  }
  const result: TaskResult = { outcome: 'unchanged', version };
  await context.commit({ ...partition, failure: undefined, seen: { ...basis, files } }, result);
  return result;
}
