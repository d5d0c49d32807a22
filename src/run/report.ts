import type { Job, JobId } from '../model/pipeline.js';
import type { OutdatedBy, RunReport, TaskReport } from '../plan/report.js';
import type { RunOptions } from './options.js';

interface JobOutcome {
  readonly tasks: readonly TaskReport[];
  readonly outdated: number;
  readonly outdatedBy?: OutdatedBy;
  readonly notes: readonly string[];
  readonly idle?: string;
}

const MAX_FILE_NOTES = 5;

/** The first notes on a job's files. A backfill may have the same one for every date, and its tasks have them all. */
function fileNotes({ job, tasks }: JobOutcome & { readonly job: Job }): string[] {
  const notes = [...new Set(tasks.flatMap((task) => task.notes ?? []))];
  const more = notes.length > MAX_FILE_NOTES ? [`${notes.length - MAX_FILE_NOTES} more notes are in --json.`] : [];
  return [...notes.slice(0, MAX_FILE_NOTES), ...more].map((note) => `${job.name}: ${note}`);
}

interface RunFacts {
  readonly runId: string;
  readonly options: RunOptions;
  readonly interrupted: boolean;
}

/** Puts the results of a run's jobs together, in the order of the jobs. */
export function reportOn(
  { runId, options, interrupted }: RunFacts,
  jobs: readonly Job[],
  done: ReadonlyMap<JobId, JobOutcome>,
): RunReport {
  const results = jobs.flatMap((job) => {
    const result = done.get(job.id);
    return result ? [{ job, ...result }] : [];
  });
  const tasks = results.flatMap((result) => result.tasks);
  const selective =
    (['jobs', 'infoDate', 'rerun', 'force', 'reload', 'checkNewOnly', 'checkLateOnly'] as const).some(
      (key) => options[key],
    ) ||
    (options.dateFrom && options.dateTo);
  const explanations = selective && tasks.length === 0 ? results.flatMap(({ idle }) => idle ?? []) : [];
  return {
    runId,
    status: interrupted || tasks.some(({ outcome }) => outcome === 'failed') ? 'failed' : 'succeeded',
    interrupted,
    tasks,
    outdated: results
      .filter(({ outdated }) => outdated > 0)
      .map(({ job, outdated, outdatedBy: by }) => ({
        pipeline: job.pipeline,
        job: job.name,
        partitions: outdated,
        ...(by && { by }),
      })),
    notes: [...new Set([...results.flatMap(({ notes }) => notes), ...results.flatMap(fileNotes), ...explanations])],
  };
}
