/** Posts a run's report to a webhook. */
import { messageOf } from '../common/errors.js';
import { retry } from '../common/retry.js';
import type { Webhook } from '../model/notification.js';
import type { RunReport } from '../plan/report.js';
import { request } from '../platform/http.js';
import { revealAll } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';
import { formatOfUrl, webhookBody } from './webhook-body.js';

const TIME_LIMIT_MS = 15_000;
const RETRIES = 2;
/** The end of the run waits for its notifications, so a longer Retry-After is not waited for. */
const MAX_PAUSE_MS = 60_000;

/** A webhook's answer that is no success. A status of 0 means that there was no answer. */
class Refused extends Error {
  constructor(
    readonly status: number,
    reason: string,
    readonly pauseMs = 0,
  ) {
    const tooLong = pauseMs > MAX_PAUSE_MS ? `, and it asks for a pause of ${Math.ceil(pauseMs / 1000)} s` : '';
    super(`${status || ''} ${reason}`.trim() + tooLong);
  }
}

/** Reads a Retry-After header, which gives either a number of seconds or a date. */
export function retryAfterMs(header: string | undefined, now = Date.now()): number {
  if (header === undefined) return 0;
  const ms = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return ms > 0 ? ms : 0;
}

function isTemporary(error: unknown): boolean {
  if (!(error instanceof Refused) || error.pauseMs > MAX_PAUSE_MS) return false;
  return [0, 408, 429].includes(error.status) || error.status >= 500;
}

function requestedPauseMs(error: unknown): number | undefined {
  return error instanceof Refused && error.pauseMs > 0 ? error.pauseMs : undefined;
}

/** Posts the report, and tries again after an answer that says the fault may pass. */
export async function postReport(
  target: Webhook,
  pipeline: string,
  report: RunReport,
  secrets: Secrets,
): Promise<void> {
  const url = await secrets.reveal(target.url);
  const headers = {
    'content-type': 'application/json',
    'idempotency-key': `${pipeline}/${report.runId}`,
    ...(await revealAll(target.headers, secrets)),
  };
  const body = JSON.stringify(webhookBody(target.format ?? formatOfUrl(url), pipeline, report));
  await retry({ retries: RETRIES, isRetryable: isTemporary, requestedPauseMs }, async () => {
    const options = { method: 'POST', headers, signal: AbortSignal.timeout(TIME_LIMIT_MS) };
    const answer = await request(url, options, body).catch((error: unknown) => {
      throw new Refused(0, messageOf(error));
    });
    if (answer.status < 200 || answer.status >= 300)
      throw new Refused(answer.status, answer.reason, retryAfterMs(answer.headers['retry-after']));
  });
}
