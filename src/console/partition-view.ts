/** One partition: why it is as it is, and its versions. */

import { history } from '../commands/history.js';
import { why } from '../commands/why.js';
import { displayPath } from '../definition/problems.js';
import type { Job } from '../model/pipeline.js';
import { dateOf, type PartitionKey } from '../plan/state.js';
import type { OpenProject } from '../project/project.js';
import type { Cell, PartitionView } from './api.js';

/** `cell` is the grid's, which knows what is coming from upstream. So only this one job need be planned here. */
export async function partitionView(
  { workspace, pipelines }: OpenProject,
  job: Job,
  key: PartitionKey,
  cell: Cell | undefined,
): Promise<PartitionView> {
  const alone = pipelines.filter(({ name }) => name === job.pipeline).map((pipeline) => ({ ...pipeline, jobs: [job] }));
  const explanation = await why(workspace, alone, job, dateOf(key));
  const { lineage } = explanation;
  const { version, failure } = await workspace.ledger.partition(job.id, key);
  const { state, detail } = cell && cell.state !== 'missing' ? cell : explanation;
  const failed = state === 'failed' ? failure : undefined;
  const tasks = failed?.rejected ? await workspace.ledger.tasks(job.pipeline, failed.runId, job.name) : [];
  const refused = tasks.find(({ date }) => date === explanation.date)?.rejected;
  const earlier = (await workspace.ledger.versions(job.id, key)).findLast(
    ({ number, content }) => version && number < version.number && content !== version.content,
  );
  return {
    ...explanation,
    lineage: lineage && { ...lineage, location: lineage.location && displayPath(lineage.location) },
    state,
    detail,
    error: state === 'running' ? null : (failed?.error ?? explanation.error),
    versions: await history(workspace, job, dateOf(key)),
    checks: failed?.checks ?? version?.checks ?? [],
    earlier: earlier?.id ?? null,
    failedRun: failed?.runId ?? null,
    rejected: refused ?? version?.rejected ?? 0,
    quarantined: version?.quarantine?.rows ?? 0,
  };
}
