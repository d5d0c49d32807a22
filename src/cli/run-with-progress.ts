import type { RunReport } from '../plan/report.js';
import type { OpenProject } from '../project/project.js';
import type { RunOptions } from '../run/options.js';
import { exitCodeOf, SIGNALS } from './exit-codes.js';
import type { OutputFlags } from './output.js';
import { Progress } from './progress.js';

/** Runs with progress. The first Ctrl-C stops cleanly; a second one ends the process, which is just as safe. */
export async function runWithProgress(
  project: OpenProject,
  options: RunOptions,
  { verbose = false }: OutputFlags,
): Promise<{ report: RunReport; code: number; seconds: number }> {
  const progress = new Progress(verbose);
  const controller = new AbortController();
  let code: number | undefined;
  const stop = (signal: keyof typeof SIGNALS): void => {
    if (code !== undefined) process.exit(code);
    code = SIGNALS[signal];
    progress.say('Stopping. What is committed stays.');
    controller.abort();
  };
  const started = performance.now();
  for (const signal of Object.keys(SIGNALS)) process.on(signal, stop);
  try {
    const report = await project.run({ ...options, signal: controller.signal, onEvent: progress.onEvent });
    return {
      report,
      code: code ?? exitCodeOf(report),
      seconds: (performance.now() - started) / 1000,
    };
  } finally {
    progress.stop();
    for (const signal of Object.keys(SIGNALS)) process.off(signal, stop);
  }
}
