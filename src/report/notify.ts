/** Tells a pipeline's notification targets of a run. One that fails is reported, and changes nothing else. */
import { Worker } from 'node:worker_threads';
import { HeadraceError, messageOf } from '../common/errors.js';
import { redact } from '../common/redact.js';
import type { Notification } from '../model/notification.js';
import type { Pipeline } from '../model/pipeline.js';
import type { RunReport } from '../plan/report.js';
import { revealNested } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';
import { isWanted, onlyOf } from './files.js';
import { renderReport } from './render.js';
import { postReport } from './webhook.js';

/**
 * The argument of a notification module's `notify`. Less `options`, it is also what a webhook of the format `json` is sent.
 *
 * @example
 * export async function notify({ text, report }: NotifyContext) {
 *   if (report.status === 'failed') await page(text);
 * }
 */
export interface NotifyContext<Options = Record<string, unknown>> {
  readonly pipeline: string;
  /** One line that sums the run up. */
  readonly text: string;
  readonly report: RunReport;
  readonly options: Options;
}

const MODULE_TIME_LIMIT_MS = 45_000;

/** A rejection that nobody handles is raised only once the current turn is over, so the thread waits for the next. */
const CALL_NOTIFY = `
  const { parentPort, workerData: { url, context } } = require('node:worker_threads');
  import(url)
    .then(({ notify }) => notify(context))
    .then(() => setTimeout(() => parentPort.postMessage('done')));`;

/** The module runs in a thread of its own, so that nothing which it throws, prints or leaves running can harm the run. */
async function callModule(code: string, context: NotifyContext<unknown>): Promise<void> {
  const url = `data:text/javascript;base64,${Buffer.from(code).toString('base64')}`;
  const options = { eval: true, stdout: true, stderr: true, execArgv: [] };
  const worker = new Worker(CALL_NOTIFY, { ...options, workerData: { url, context } });
  for (const output of [worker.stdout, worker.stderr])
    output.setEncoding('utf8').on('data', (text: string) => process.stderr.write(redact(text)));
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error('it took too long')), MODULE_TIME_LIMIT_MS);
      worker.on('message', resolve).on('error', reject);
      worker.on('exit', () => reject(new Error('it ended before notify had returned')));
    });
  } finally {
    clearTimeout(timer);
    await worker.terminate();
  }
}

async function tell(target: Notification, pipeline: string, report: RunReport, secrets: Secrets): Promise<void> {
  if (target.type === 'webhook') return postReport(target, pipeline, report, secrets);
  const rendered = renderReport(pipeline, report);
  if (target.type === 'smtp') return (await import('./smtp.js')).sendThroughSmtp(target, rendered, secrets);
  const { code, options } = target.module;
  return callModule(code, { pipeline, text: rendered.subject, report, options: await revealNested(options, secrets) });
}

/** Tells each of a pipeline's targets that wants to know of this run, and returns what went wrong. */
export async function notifyAll(
  { name, notify = [] }: Pipeline,
  all: RunReport,
  secrets: Secrets,
): Promise<HeadraceError[]> {
  const report = onlyOf(name, all);
  const wanted = notify.filter(({ on }) => isWanted(on, report));
  const results = await Promise.allSettled(wanted.map((target) => tell(target, name, report, secrets)));
  return results.flatMap((result, i) => {
    if (result.status === 'fulfilled') return [];
    const message = `The notification notify[${notify.indexOf(wanted[i] as Notification)}] of ${name} failed: ${messageOf(result.reason)}.`;
    return new HeadraceError('DELIVERY_FAILED', { message, hint: 'No data is affected. Check the target.' });
  });
}
