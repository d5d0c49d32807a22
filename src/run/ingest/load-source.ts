import type { Table } from '../../model/pipeline.js';
import type { Draft } from '../../lake/draft.js';
import type { Failure } from '../../plan/state.js';
import { TooManyRejected } from '../../sources/records/load-records.js';
import { FileLoader } from './load-files.js';
import { loadRemote } from './load-remote.js';
import { SourceParts, type LoadedFiles } from './source-parts.js';
import type { TaskContext } from '../task.js';

/** A failure whose rejected rows were stored, to be named in the partition's record. */
export class RejectedRowsKept extends Error {
  constructor(
    override readonly cause: TooManyRejected,
    readonly rejected: Failure['rejected'],
  ) {
    super(cause.message);
  }
}

export async function loadSource(table: Table, context: TaskContext, draft: Draft): Promise<LoadedFiles | undefined> {
  const { source } = table;
  if (!source) return undefined;
  const parts = new SourceParts(table, context, draft);
  try {
    if (source.type !== 'files') return await loadRemote(table, source, context, draft, parts);
    return await new FileLoader(table, source, context, draft, parts).load();
  } catch (error) {
    const name = parts.rejectedPart;
    if (!(error instanceof TooManyRejected) || name === undefined || table.transient) throw error;
    await draft.sealOnly(name);
    throw new RejectedRowsKept(error, { file: error.file, folder: draft.folder, name });
  }
}
