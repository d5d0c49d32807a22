/** Those of Pramen's flags that are no option of a run. Loaded only when one is given. */
import { usageError } from '../common/errors.js';
import type { RunReport } from '../plan/report.js';
import { open } from '../project/open.js';
import type { OpenProject, ProjectOptions } from '../project/project.js';
import type { RunOptions } from '../run/options.js';
import { EXIT, printReport, runWatched, type Shown } from './commands.js';

const NO_LOCKS = 'Leave it out. Runs take no locks and may overlap: one that loses a race plans that date again.';
const ATTEMPTS = 'Set "retries" in the definition, or run again: a run picks up only what is left.';

const INSTEAD = {
  files: 'Keep the files beside the definition, which names them by relative paths, or copy them there first.',
  'use-lock': NO_LOCKS,
  'skip-locked': NO_LOCKS,
  attempt: ATTEMPTS,
  'max-attempts': ATTEMPTS,
  'override-log-level': 'Use --verbose for more, or --json to keep logs off standard output.',
  'log-effective-config': 'Check the definition with "headrace validate", and see its effect with "headrace plan".',
  'force-recreate-hive-tables': 'Leave it out. Each deployed run brings the Glue tables in line with the ledger.',
};

export type RefusedFlag = keyof typeof INSTEAD;

export function refuse(flag: RefusedFlag): never {
  throw usageError(`Pramen's --${flag} has no counterpart in Headrace.`, INSTEAD[flag]);
}

function joined(all: RunReport, next: RunReport): RunReport {
  return {
    runId: all.runId,
    status: all.status === 'failed' ? 'failed' : next.status,
    interrupted: next.interrupted,
    tasks: [...all.tasks, ...next.tasks],
    outdated: [...all.outdated, ...next.outdated],
    notes: [...all.notes, ...next.notes],
  };
}

/** `--workflows`: each definition in turn, whether or not the one before failed, with one report. */
export async function runEach(
  paths: readonly string[],
  where: ProjectOptions,
  { dryRun, ...options }: RunOptions & { readonly dryRun?: boolean },
  shown: Shown,
): Promise<number> {
  if (where.pipeline !== undefined)
    throw usageError('--workflows and --pipeline cannot be used together.', 'List every definition in --workflows.');
  const projects: OpenProject[] = [];
  const reports: RunReport[] = [];
  const started = performance.now();
  try {
    // A mistake in the last definition stops the first too, as it would within one.
    for (const pipeline of paths) projects.push(await open({ ...where, pipeline }));
    let code: number = EXIT.fine;
    for (const project of projects) {
      const ended = dryRun ? undefined : await runWatched(project, options, shown);
      const report = ended?.report ?? (await project.plan(options));
      reports.push(report);
      code = Math.max(code, ended?.code ?? (report.status === 'failed' ? EXIT.failed : EXIT.fine));
      if (report.interrupted) break;
    }
    await printReport(reports.reduce(joined), shown, dryRun ? undefined : (performance.now() - started) / 1000);
    return code;
  } finally {
    for (const project of projects) await project.close();
  }
}
