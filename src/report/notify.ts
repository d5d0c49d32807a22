/** Tells a pipeline's notification targets of a run. One that fails is reported, and changes nothing else. */
import { setTimeout as sleep } from 'node:timers/promises';
import { HeadraceError, messageOf } from '../common/errors.js';
import type { Pipeline } from '../model/pipeline.js';
import type { Notification } from '../definition/resolve/notify.js';
import { request } from '../platform/http.js';
import type { RunReport } from '../plan/report.js';
import { revealAll, revealNested } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';
import { isWanted, onlyOf } from './files.js';
import { renderReport } from './render.js';

/**
 * The argument of a notification module's `notify`. Less `options`, it is also the JSON that a webhook is sent.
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

type Notice = Omit<NotifyContext, 'options'>;

const TIME_LIMIT_MS = 15_000;
const ATTEMPTS = 3;

async function post(url: string, headers: Record<string, string>, notice: Notice): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    const options = {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'idempotency-key': `${notice.pipeline}/${notice.report.runId}`,
        ...headers,
      },
      signal: AbortSignal.timeout(TIME_LIMIT_MS),
    };
    const { status, reason } = await request(url, options, JSON.stringify(notice)).catch((error: unknown) => ({
      status: 0,
      reason: messageOf(error),
    }));
    if (status >= 200 && status < 300) return;
    const mayPass = status === 0 || status === 429 || status >= 500;
    if (!mayPass || attempt === ATTEMPTS) throw new Error(`${status || ''} ${reason}`.trim());
    await sleep(250 * 4 ** (attempt - 1));
  }
}

async function tell(target: Notification, notice: Notice, secrets: Secrets): Promise<void> {
  if (target.type === 'webhook')
    return post(await secrets.reveal(target.url), await revealAll(target.headers, secrets), notice);
  const { code, options } = target.module;
  const { notify } = (await import(`data:text/javascript;base64,${Buffer.from(code).toString('base64')}`)) as {
    notify: (context: NotifyContext<unknown>) => unknown;
  };
  const done = new AbortController();
  const late = sleep(TIME_LIMIT_MS * ATTEMPTS, undefined, done).then(() =>
    Promise.reject(new Error('it took too long')),
  );
  await Promise.race([
    late,
    (async () => notify({ ...notice, options: await revealNested(options, secrets) }))(),
  ]).finally(() => done.abort());
}

/** Returns what went wrong. */
export async function notifyAll(
  { name, notify = [] }: Pipeline,
  all: RunReport,
  secrets: Secrets,
): Promise<HeadraceError[]> {
  const report = onlyOf(name, all);
  const wanted = notify.filter(({ on }) => isWanted(on, report));
  const results = await Promise.allSettled(
    wanted.map((target) => tell(target, { pipeline: name, text: renderReport(name, report).subject, report }, secrets)),
  );
  return results.flatMap((result, i) => {
    if (result.status === 'fulfilled') return [];
    const message = `The notification notify[${notify.indexOf(wanted[i] as Notification)}] of ${name} failed: ${messageOf(result.reason)}.`;
    return new HeadraceError('DELIVERY_FAILED', { message, hint: 'No data is affected. Check the target.' });
  });
}
