/** What every AWS client shares. */
import { setTimeout as sleep } from 'node:timers/promises';
import { proxyAgent } from './proxy.js';

export interface AwsOptions {
  /** Default: the caller's. */
  readonly region?: string;
}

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

/** Waits longer with each attempt, and at random, so that rivals drift apart. */
export function jitter(attempt: number): Promise<void> {
  return sleep(Math.random() * Math.min(25 * 2 ** attempt, 5000));
}
