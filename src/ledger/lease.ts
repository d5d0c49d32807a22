/**
 * Keeps two runs from feeding one sink at once. Tables need no lease, because their commit decides; a delivery
 * cannot be taken back. A lease expires by itself, and a holder that outlives it is caught by its commit.
 */
import { hostname } from 'node:os';
import { poll } from '../common/retry.js';
import { splitId, type JobId } from '../model/pipeline.js';
import { isRunning } from '../platform/scratch.js';
import type { Store } from './store.js';

/** Lambda's sandboxes all have one host name, and a process id means nothing outside its own. */
const HOST = process.env.AWS_LAMBDA_LOG_STREAM_NAME ?? hostname();
const LASTS_MS = 30_000;

interface Holder {
  readonly host: string;
  readonly pid: number;
  readonly until: number;
}

function isHeld({ host, pid, until }: Holder): boolean {
  return until > Date.now() && (host !== HOST || isRunning(pid));
}

/** Waits until the sink's lease is free, and holds and renews it for the time of `work`. */
export async function withLease<T>(store: Store, key: JobId, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  const scope = `${splitId(key).pipeline}/leases`;
  let revision = 0;
  const hold = async (until: number): Promise<boolean> => {
    const value = JSON.stringify({ host: HOST, pid: process.pid, until } satisfies Holder);
    const held = await store.write([{ scope, key, value, ifRevision: revision }]);
    if (held) revision++;
    return held;
  };
  await poll({ firstPauseMs: 20, growth: 2, longestPauseMs: 1000, signal }, async () => {
    const record = await store.get(scope, key);
    revision = record?.revision ?? 0;
    const isTaken = record !== undefined && isHeld(JSON.parse(record.value) as Holder);
    return !isTaken && hold(Date.now() + LASTS_MS);
  });

  // A renewal or release that fails costs only time, since the lease then runs out.
  let renewed: Promise<unknown> = Promise.resolve();
  const renew = (until: number): Promise<unknown> => (renewed = renewed.then(() => hold(until)).catch(() => undefined));
  const timer = setInterval(() => void renew(Date.now() + LASTS_MS), LASTS_MS / 3);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    await renew(0);
  }
}
