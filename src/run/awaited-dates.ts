/** Finds the dates of a table that its readers have yet to take in, and that must therefore not expire. */
import type { Job, JobId, Table } from '../model/pipeline.js';
import type { Decision } from '../plan/decision.js';
import { lastSeen, type PartitionKey } from '../plan/state.js';
import { planJob } from './plan-job.js';
import { Run } from './run-context.js';
import type { Workspace } from './workspace.js';

/** Whether a run will try a partition. A date that waits for another input may do so for ever, and cannot keep data from expiring. */
function isOwed({ kind, partition }: Decision): boolean {
  return kind === 'build' || kind === 'blocked' || (kind === 'wait' && partition.key === 'whole');
}

async function awaitedBy(
  workspace: Workspace,
  reader: Job,
  table: JobId,
  jobs: readonly Job[],
): Promise<Set<PartitionKey>> {
  const run = new Run(workspace, {});
  run.asksDatabases = false;
  const { decisions, planner } = await planJob(run, reader);
  // A transient table stores nothing, so whoever reads one of its dates reads those behind it.
  const passedOn =
    reader.kind === 'table' && reader.transient ? [...(await awaitedDates(workspace, reader, jobs)).values()] : [];
  const awaited = new Set<PartitionKey>();
  for (const decision of decisions) {
    const { partition } = decision;
    const isRead = passedOn.some((keys) => keys.has(partition.key));
    if (!isRead && !isOwed(decision)) continue;
    const taken = (!isRead && lastSeen(partition)?.inputs[table]?.contents) || {};
    for (const [key, content] of Object.entries(planner.present(partition.key).inputs[table]?.contents ?? {}))
      if (taken[key as PartitionKey] !== content) awaited.add(key as PartitionKey);
  }
  return awaited;
}

/** For each of these jobs that reads a table, the dates that it is still to take in. */
export async function awaitedDates(
  workspace: Workspace,
  table: Table,
  jobs: readonly Job[],
): Promise<Map<JobId, Set<PartitionKey>>> {
  const awaited = new Map<JobId, Set<PartitionKey>>();
  for (const reader of jobs.filter(({ inputs }) => inputs.some((input) => input.table === table.id)))
    awaited.set(reader.id, await awaitedBy(workspace, reader, table.id, jobs));
  return awaited;
}
