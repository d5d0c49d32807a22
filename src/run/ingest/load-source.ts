/** The first stage of a build: loading the table's source, of whatever kind. */
import type { Job } from '../../model/pipeline.js';
import { openFiles } from '../../sources/kinds.js';
import { TooManyRejected } from '../../sources/records/load-records.js';
import type { Target } from '../build/target.js';
import type { Stop } from '../task-outcome.js';
import type { JobTools } from '../tools.js';
import { FileIngest } from './file-ingest.js';
import type { LoadedSource } from './loaded-source.js';
import { RemoteIngest } from './remote-ingest.js';
import { SourceParts } from './source-parts.js';
import type { LoadRequest, Source } from './source.js';

/** Opens a job's source, if it has one. Opening reads nothing. */
export async function openSource(job: Job, tools: JobTools): Promise<Source | undefined> {
  if (job.kind !== 'table' || !job.source) return undefined;
  const { source } = job;
  if (source.holds === 'rows') return new RemoteIngest(job, source, tools);
  const { workspace } = tools;
  const files = await openFiles(source, { ...workspace, storage: workspace.storageAt(source.location) });
  return new FileIngest(job, source, files, tools);
}

/** Loads a partition. If a file has too many bad rows, those are stored, so that they can be queried. */
export async function loadSource(
  source: Source | undefined,
  target: Target,
  request: LoadRequest,
): Promise<LoadedSource | Stop | undefined> {
  if (!source) return undefined;
  const { table, draft } = target;
  const parts = new SourceParts(target, request.causes);
  try {
    return await source.load(target, request, parts);
  } catch (error) {
    const name = parts.rejectedPart;
    if (!(error instanceof TooManyRejected) || name === undefined || table.transient) throw error;
    await draft.storeOnly(name);
    return { kind: 'failed', error, rejected: { file: error.file, folder: draft.folder, name, rows: error.rejected } };
  }
}
