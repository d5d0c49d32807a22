/** What every AWS client shares. */
import type { Backoff } from '../common/retry.js';
import { proxyAgent } from './proxy.js';

export interface AwsOptions {
  /** Default: the caller's. */
  readonly region?: string;
}

/** The settings with which every AWS client is made: its region, time limits, retries and proxy. */
export function clientConfig({ region }: AwsOptions): { region?: string; maxAttempts: number; requestHandler: object } {
  // Without a time limit, a connection that has silently died would hold a task for ever.
  const limits = { connectionTimeout: 10_000, socketTimeout: 120_000 };
  const agent = proxyAgent();
  return {
    region,
    maxAttempts: 6,
    requestHandler: { ...limits, ...(agent && { httpAgent: agent, httpsAgent: agent }) },
  };
}

/** Turns the errors with these names into no result. */
export function unless(...names: string[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof Error && names.includes(error.name)) return undefined;
    throw error;
  };
}

/** The pauses after a write that AWS has refused because of another one. */
export const CONFLICT_BACKOFF: Backoff = { firstPauseMs: 25, growth: 2, longestPauseMs: 5000, jitter: true };
