/** `run`, `plan` and `query`, once their flags are parsed. */
import { count, printable } from '../common/words.js';
import type { RunReport } from '../plan/report.js';
import type { OpenProject } from '../project/project.js';
import type { RunOptions } from '../run/options.js';
import { print, toJson, write } from './output.js';
import { Progress } from './progress.js';
import { summary } from './summary.js';

export const EXIT = { fine: 0, usage: 1, failed: 2 } as const;
/** As shells report a process that these signals ended. */
export const SIGNALS = { SIGINT: 130, SIGTERM: 143 } as const;

export interface Shown {
  readonly json?: boolean;
  readonly verbose?: boolean;
}

/** Runs with progress. The first Ctrl-C stops cleanly; a second one ends the process, which is just as safe. */
export async function runWatched(
  project: OpenProject,
  options: RunOptions,
  { verbose = false }: Shown,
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
      code: code ?? (report.status === 'failed' ? EXIT.failed : EXIT.fine),
      seconds: (performance.now() - started) / 1000,
    };
  } finally {
    progress.stop();
    for (const signal of Object.keys(SIGNALS)) process.off(signal, stop);
  }
}

export async function printReport(report: RunReport, { json }: Shown, seconds?: number): Promise<void> {
  if (json) for (const note of report.notes) process.stderr.write(`${printable(note)}\n`);
  await print(json, report, () => summary(report, seconds));
}

export async function run(project: OpenProject, options: RunOptions, shown: Shown): Promise<number> {
  const { report, code, seconds } = await runWatched(project, options, shown);
  await printReport(report, shown, seconds);
  return code;
}

export async function plan(project: OpenProject, options: RunOptions, shown: Shown): Promise<number> {
  const report = await project.plan(options);
  await printReport(report, shown);
  return report.status === 'failed' ? EXIT.failed : EXIT.fine;
}

export async function query(project: OpenProject, sql: string, { json }: Shown): Promise<void> {
  const { rowLines } = await import('./views.js');
  let total = 0;
  const names = await project.stream(sql, async (rows) => {
    if (json) await write(rows.map((row, i) => `${total + i === 0 ? '[' : ','}\n  ${toJson(row)}`).join(''));
    else await write(`${rowLines(Object.keys(rows[0] ?? {}), rows, total === 0).join('\n')}\n`);
    total += rows.length;
  });
  if (json) await write(total === 0 ? '[]\n' : '\n]\n');
  else await write(`${total === 0 ? `${rowLines(names, [], true).join('')}\n` : ''}(${count(total, 'row')})\n`);
}
