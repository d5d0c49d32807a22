/** `run --watch`. */
import { asHeadraceError, usageError } from '../common/errors.js';
import { printable } from '../common/words.js';
import { open } from '../project/open.js';
import type { ProjectOptions } from '../project/project.js';
import { arrivals, nextArrival } from '../project/watch.js';
import type { RunOptions } from '../run/options.js';
import { runWatched, type Shown } from './commands.js';
import { paint, toJson, write } from './output.js';
import { untilStopped } from './signals.js';
import { summary } from './summary.js';

function checkWatchable({ env }: ProjectOptions, { force, rerun, runMode }: RunOptions): void {
  if (env !== undefined)
    throw usageError('A deployed pipeline reacts to files by itself.', `Follow it with: headrace console --env ${env}`);
  if (force || rerun !== undefined || runMode === 'force')
    throw usageError('--watch cannot force a rebuild each time a file arrives.', 'Force it once, and then watch.');
}

function tell(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** With `--json`, prints one array, with the report of each run. */
export async function watch(where: ProjectOptions, options: RunOptions, shown: Shown): Promise<number> {
  checkWatchable(where, options);
  let project = await open(where);
  let runs = 0;
  return untilStopped(async (signal) => {
    try {
      for (let sound = true; !signal.aborted;) {
        const seen = await arrivals(project);
        if (sound) {
          const { report, seconds } = await runWatched(project, options, shown);
          if (shown.json) await write(`${runs++ === 0 ? '[' : ','}\n${toJson(report)}`);
          else await write(`${summary(report, seconds).join('\n')}\n`);
        }
        if (!signal.aborted) tell(paint('dim', 'Watching for files. Ctrl-C stops.\n', process.stderr));
        await nextArrival(project, seen, signal);
        if (signal.aborted) return;
        // Each run has the definitions as they are then. A mistake in them must not end the watch.
        try {
          const stale = project;
          project = await open(where);
          await stale.close();
          sound = true;
        } catch (error) {
          tell(printable(asHeadraceError(error).toJSON().message));
          sound = false;
        }
      }
    } finally {
      if (runs > 0) await write('\n]\n');
      await project.close();
    }
  });
}
