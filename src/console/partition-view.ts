/** One partition: why it is as it is, and its versions. */

import { history } from '../commands/history.js';
import { why } from '../commands/why.js';
import { displayPath } from '../definition/problems.js';
import type { Job } from '../model/pipeline.js';
import { dateOf, type Partition, type PartitionKey, type Version } from '../plan/state.js';
import type { OpenProject } from '../project/project.js';
import type { Workspace } from '../run/workspace.js';
import type { Cell, PartitionView } from './api.js';

/** A failed attempt has no version, so the count of its rejected rows is in the journal. */
async function rejectedByFailure(
  { ledger }: Workspace,
  job: Job,
  date: string | null,
  failure: Partition['failure'],
): Promise<number | undefined> {
  if (!failure?.rejected) return undefined;
  const tasks = await ledger.tasks(job.pipeline, failure.runId, job.name);
  return tasks.find((task) => task.date === date)?.rejected;
}

/** Finds the last version before the current one that has other rows. */
async function earlierVersionId(
  { ledger }: Workspace,
  job: Job,
  key: PartitionKey,
  current: Version | undefined,
): Promise<string | null> {
  if (!current) return null;
  const versions = await ledger.versions(job.id, key);
  return versions.findLast(({ number, content }) => number < current.number && content !== current.content)?.id ?? null;
}

function countsOf(version: Version | undefined): Pick<PartitionView, 'checks' | 'rejected' | 'quarantined'> {
  return {
    checks: version?.checks ?? [],
    rejected: version?.rejected ?? 0,
    quarantined: version?.quarantine?.rows ?? 0,
  };
}

/** Explains a partition. The grid's `cell` already knows what is coming from upstream, so only this one job is planned. */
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
  const current = countsOf(version);
  return {
    ...explanation,
    lineage: lineage && { ...lineage, location: lineage.location && displayPath(lineage.location) },
    state,
    detail,
    error: state === 'running' ? null : (failed?.error ?? explanation.error),
    versions: await history(workspace, job, dateOf(key)),
    checks: failed?.checks ?? current.checks,
    earlier: await earlierVersionId(workspace, job, key, version),
    failedRun: failed?.runId ?? null,
    rejected: (await rejectedByFailure(workspace, job, explanation.date, failed)) ?? current.rejected,
    quarantined: current.quarantined,
  };
}
