/** What a format is told of the file that it is to read. */
import { dayAt } from '../../calendar/day.js';
import type { Column } from '../../model/column-type.js';
import type { Table } from '../../model/pipeline.js';
import type { FileSource } from '../../model/source.js';
import type { SeenFile } from '../../plan/state.js';
import type { FetchTools, FileSet } from '../../sources/file-set.js';
import type { Expected, FileToRead } from '../../sources/formats/format.js';
import type { Occasion } from '../../sources/records/added-columns.js';
import { hashFile } from '../../sources/records/unpack.js';
import type { JobTools, TaskTools } from '../tools.js';

/** Describes a fetched file to its format. The columns that the table adds itself are not expected of it. */
export function fileToRead(
  { read, requirements }: FileSource,
  file: Pick<FileToRead, 'name' | 'path'>,
  expected: Expected,
  { session, scratch, signal }: TaskTools,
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

/** What the audit columns of a load are filled with. */
export function occasionOf({ timezone }: Table, { workspace, runId }: JobTools): Occasion {
  const now = workspace.now();
  return { runId, loadedAt: now.toISOString(), day: dayAt(now, timezone) };
}

/** The hash of a listed file's bytes. */
export function hashOf(files: FileSet, file: SeenFile, tools: FetchTools): Promise<string> {
  return files.read(file, tools, (path) => hashFile(path, tools.signal));
}
