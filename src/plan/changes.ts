/** What differs between a partition's record and the world as it is now. */
import { fileSourceOf, sourceOf, type Input, type Job, type JobId } from '../model/pipeline.js';
import { lastSeen, type Basis, type Cause, type InputRead, type Partition, type SeenFile } from './state.js';
import type { InputView } from './window.js';

export interface Changes {
  /** The changes that rebuild a partition of any age. */
  readonly always: Cause[];
  /** The changes that rebuild only the tracked days. */
  readonly tracked: Cause[];
}

function fileChanges(listed: readonly SeenFile[], seen: readonly SeenFile[], mirrorsSource: boolean): Cause[] {
  const unmatched = new Map(seen.map(({ path, changeToken }) => [path, changeToken]));
  const causes: Cause[] = [];
  for (const { path, changeToken } of listed) {
    const before = unmatched.get(path);
    if (before !== changeToken) causes.push({ kind: 'file', path, change: before === undefined ? 'added' : 'changed' });
    unmatched.delete(path);
  }
  if (mirrorsSource) for (const path of unmatched.keys()) causes.push({ kind: 'file', path, change: 'removed' });
  return causes;
}

/** What a partition is taken to have read of an input. */
function acknowledgedInput(job: Job, seen: Basis | undefined, table: JobId, now: InputRead): InputRead {
  const recorded = seen?.inputs[table];
  if (recorded) return recorded;
  // An input that is new to a built table is a change of the definition, and not of that input.
  if (seen && job.kind === 'table') return now;
  // A new partition has read nothing, and a sink has not sent the table that it is now pointed at.
  return { ...now, contents: {} };
}

/** Whether the changes of an input are of no concern to a partition. */
function ignoresInput(job: Job, partition: Partition, { trigger, dated }: Input): boolean {
  if (trigger === 'never' && lastSeen(partition)) return true;
  // Only data for the date itself overrides a skip. That is the source's, if there is one.
  return partition.skipped?.by === 'user' && (!dated || sourceOf(job) !== undefined);
}

/** Compares a partition with `basis`, which is what a build of it would now be made from. */
export function changesOf(job: Job, partition: Partition, basis: Basis, views: readonly InputView[]): Changes {
  const seen = lastSeen(partition);
  const mirrorsSource = fileSourceOf(job)?.onRemoved === 'delete' && !partition.skipped;
  const always = fileChanges(basis.files, seen?.files ?? [], mirrorsSource);
  const tracked: Cause[] = [];
  for (const view of views) {
    const { table, trigger } = view.input;
    const now = basis.inputs[table];
    if (!now || ignoresInput(job, partition, view.input)) continue;
    const reach = trigger === 'tracked' && seen ? tracked : always;
    for (const cause of view.changes(now, acknowledgedInput(job, seen, table, now))) reach.push(cause);
  }
  const isRedefined = seen !== undefined && seen.definition !== basis.definition;
  if (isRedefined && partition.skipped?.by !== 'user') tracked.push({ kind: 'definition' });
  if (partition.sending !== undefined) always.push({ kind: 'unconfirmed' });
  return { always, tracked };
}
