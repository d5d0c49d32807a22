/** The one way to try work again. */
import { setTimeout as sleep } from 'node:timers/promises';
import { asHeadraceError } from './errors.js';

export interface Backoff {
  /** The pause before the first retry. Default: 250. */
  readonly firstPauseMs?: number;
  /** The factor by which each further pause is longer. Default: 4. */
  readonly growth?: number;
  /** No pause is longer than this. Default: 30,000. */
  readonly longestPauseMs?: number;
  /** Whether to pause for a random share of that time, so that rivals drift apart. */
  readonly jitter?: boolean;
}

export interface RetryPolicy extends Backoff {
  /** How many attempts may follow the first. */
  readonly retries: number;
  /** Tells which errors are worth another attempt. Default: those that Headrace calls retryable. */
  readonly isRetryable?: (error: unknown) => boolean;
  /** The time for which the other side has asked to be left alone. It replaces the pause. */
  readonly requestedPauseMs?: (error: unknown) => number | undefined;
  /** This signal ends a pause early, which then throws. */
  readonly signal?: AbortSignal;
}

/** How long to pause before the next retry, when there have been `retriesSoFar`. */
export function pauseMs(retriesSoFar: number, backoff: Backoff = {}): number {
  const { firstPauseMs = 250, growth = 4, longestPauseMs = 30_000, jitter = false } = backoff;
  const pause = Math.min(firstPauseMs * growth ** retriesSoFar, longestPauseMs);
  return jitter ? Math.random() * pause : pause;
}

/** Calls `work` until it succeeds or the policy gives up, and then throws its last error. */
export async function retry<T>(policy: RetryPolicy, work: (retriesSoFar: number) => Promise<T>): Promise<T> {
  const { retries, signal, isRetryable = (error) => asHeadraceError(error).retryable } = policy;
  for (let retriesSoFar = 0; ; retriesSoFar++) {
    try {
      return await work(retriesSoFar);
    } catch (error) {
      if (retriesSoFar >= retries || !isRetryable(error)) throw error;
      await sleep(policy.requestedPauseMs?.(error) ?? pauseMs(retriesSoFar, policy), undefined, { signal });
    }
  }
}

/** Asks `isDone` until it says yes, with a pause after each no. */
export async function poll(
  { signal, ...backoff }: Backoff & Pick<RetryPolicy, 'signal'>,
  isDone: () => Promise<boolean>,
): Promise<void> {
  for (let pauses = 0; !(await isDone()); pauses++) await sleep(pauseMs(pauses, backoff), undefined, { signal });
}
