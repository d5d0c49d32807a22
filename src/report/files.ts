import type { RunReport } from '../plan/report.js';
import { writeText } from '../storage/helpers.js';
import type { Storage } from '../storage/storage.js';
import { renderReport } from './render.js';

/** Whether a run did or suffered anything. Waiting alone is no news. */
function hasNews({ tasks }: RunReport): boolean {
  return tasks.some(({ outcome }) => outcome !== 'waiting');
}

/** Whether a recipient who asked to hear `on` these occasions should get this report. */
export function isWanted(on: 'failure' | 'change' | 'always', report: RunReport): boolean {
  return on === 'always' || report.status === 'failed' || (on === 'change' && hasNews(report));
}

/** Narrows the report of a run to one pipeline, with that pipeline's own status. */
export function onlyOf(pipeline: string, report: RunReport): RunReport {
  const tasks = report.tasks.filter((task) => task.pipeline === pipeline);
  const failed = report.interrupted || tasks.some(({ outcome }) => outcome === 'failed');
  return {
    ...report,
    tasks,
    status: failed ? 'failed' : 'succeeded',
    outdated: report.outdated.filter((job) => job.pipeline === pipeline),
  };
}

/** Writes `_reports/<pipeline>/<run>.html` and `.txt` in the lake, unless there is no news. */
export async function saveReport(lake: Storage, pipeline: string, report: RunReport): Promise<void> {
  if (!hasNews(report)) return;
  const { html, text } = renderReport(pipeline, report);
  for (const [extension, content] of Object.entries({ html, txt: text }))
    await writeText(lake, `_reports/${pipeline}/${report.runId}.${extension}`, content);
}
