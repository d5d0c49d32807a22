/** The `skip` command. */
import { usageError } from '../common/errors.js';
import type { Job } from '../model/pipeline.js';
import { skipped } from '../plan/transitions.js';
import { Run } from '../run/run-context.js';
import type { Workspace } from '../run/workspace.js';
import { changeByHand } from './manual-change.js';
import { partitionKeyOf } from './partition-key.js';

/** Declares a date empty on purpose, until data arrives for it. A date that is built is refused. */
export async function skip(workspace: Workspace, job: Job, date: string): Promise<void> {
  if (!job.dated)
    throw usageError(`${job.name} has no dates to skip.`, 'To let a table do without it, make that input optional.');
  const key = partitionKeyOf(job, date, 'skip');
  const entry = { command: 'skip', options: { job: job.name, date } } as const;
  await changeByHand(new Run(workspace, {}), entry, job, key, async ({ own, outputs, basis, at }) => {
    if (own.version) {
      throw usageError(
        `${job.name} ${date} is built, and skipping it would hide its rows.`,
        'To empty it, deliver an empty file. To undo a build, use "headrace rollback".',
      );
    }
    // A file that has failed is set aside. One that was never tried is data that has arrived, and overrides the skip.
    const files = own.failure ? basis.files : (own.seen?.files ?? []);
    return {
      own: skipped(own, { by: 'user', seen: { ...basis, files }, at }),
      outputs: [...outputs].map(([id, partition]) => ({ job: id, partition: skipped(partition, { by: 'user', at }) })),
    };
  });
}
