/** The `clean` command. */
import { usageError } from '../common/errors.js';
import type { Pipeline } from '../model/pipeline.js';
import { cleanTable, type Cleaning, type Removal } from '../run/clean-table.js';
import { takeOver } from '../run/rename.js';
import { selectJobs } from '../run/select-jobs.js';
import type { Workspace } from '../run/workspace.js';

/** The flags of `headrace clean`. */
export interface CleanOptions {
  /** Only say what would be removed. */
  readonly dryRun?: boolean;
  /** For how long a version stays after it was last current, such as `7d`. Default: each table's `keepVersions`. */
  readonly grace?: string | number;
  /** The same as `grace`, as a number of days. */
  readonly graceDays?: number;
  /** Only these tables and tags. */
  readonly jobs?: readonly string[];
}

function graceDaysOf({ grace, graceDays }: CleanOptions): number | undefined {
  if (grace === undefined) return graceDays;
  if (graceDays !== undefined) throw usageError('grace and graceDays cannot be used together.', 'Give one of them.');
  const days = /^(\d{1,5}) ?(d|days?)?$/.exec(String(grace))?.[1];
  if (days === undefined)
    throw usageError(`--grace cannot be ${JSON.stringify(grace)}.`, 'Give a number of days, such as 7d or 0.');
  return Number(days);
}

/** Removes superseded versions, expired dates and orphans, and says what it removed. */
export async function clean(
  workspace: Workspace,
  pipelines: readonly Pipeline[],
  options: CleanOptions,
  onNote?: Cleaning['onNote'],
): Promise<Removal[]> {
  const cleaning = { dryRun: options.dryRun, graceDays: graceDaysOf(options), onNote };
  const removals: Removal[] = [];
  const all = selectJobs(pipelines);
  for (const job of selectJobs(pipelines, options.jobs)) {
    if (job.kind !== 'table') continue;
    if (!options.dryRun) await takeOver(workspace, job);
    for (const removal of await cleanTable(workspace, job, all, cleaning)) removals.push(removal);
  }
  return removals;
}
