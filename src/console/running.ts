/** Which dates are being built, told from the journal alone, so that it holds for a run of any process or deployment. */
import type { JobId, Pipeline } from '../model/pipeline.js';
import { Scope } from '../plan/scope.js';
import type { PartitionKey } from '../plan/state.js';
import { requestFor, type RunOptions } from '../run/options.js';
import { selectJobs } from '../run/select-jobs.js';
import { keyOfCell, type JobCells } from './job-cells.js';
import type { JournalledRun } from './journal.js';

/** The dates that a run has yet to do of a job. */
function datesLeft({ job, cells }: JobCells, { line, tasks }: JournalledRun): PartitionKey[] {
  const options = line.options as RunOptions;
  const own = tasks.filter((task) => task.pipeline === job.pipeline && task.job === job.name);
  if (job.dated && own.some(({ date }) => date === null)) return [];
  const done = new Set(own.map(keyOfCell));
  const scope = new Scope(job, requestFor(job, options, new Date(line.startedAt)), new Map());
  return cells.flatMap((cell) => {
    const key = keyOfCell(cell);
    if (done.has(key) || !scope.selects(key) || (job.dated && key > scope.last)) return [];
    if (cell.state === 'pending' || cell.state === 'failed') return key;
    if (cell.state === 'outdated' && scope.refreshes(key)) return key;
    return cell.rows !== null && scope.forces(key) ? key : [];
  });
}

/** A run of other definitions may name jobs that these lack. */
function jobsOf(pipelines: readonly Pipeline[], { line }: JournalledRun): Set<JobId> {
  const own = pipelines.filter(({ name }) => line.pipelines.includes(name));
  try {
    return new Set(selectJobs(own, (line.options as RunOptions).jobs).map(({ id }) => id));
  } catch {
    return new Set();
  }
}

/**
 * Finds the dates that runs are at work on. A job starts once those that it reads are done, and `jobCells` is in that
 * order.
 */
export function runningDates(
  pipelines: readonly Pipeline[],
  jobCells: readonly JobCells[],
  runs: readonly JournalledRun[],
): Map<JobId, Set<PartitionKey>> {
  const running = new Map(jobCells.map(({ job }) => [job.id, new Set<PartitionKey>()]));
  for (const run of runs) {
    const unfinished = new Set<JobId>();
    const selected = jobsOf(pipelines, run);
    for (const ofJob of jobCells.filter(({ job }) => selected.has(job.id))) {
      const { id, inputs } = ofJob.job;
      const waits = inputs.some(({ table }) => unfinished.has(table));
      const left = waits ? [] : datesLeft(ofJob, run);
      if (waits || left.length > 0) unfinished.add(id);
      for (const key of left) running.get(id)?.add(key);
    }
  }
  return running;
}
