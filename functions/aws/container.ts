/** The Fargate task that builds. It has no time limit, so it does all of its job. */
import { serve } from './serve.js';

const stopping = new AbortController();
process.once('SIGTERM', () => stopping.abort());

await serve({
  runId: process.env.HEADRACE_RUN_ID ?? '',
  job: process.env.HEADRACE_JOB ?? '',
  signal: stopping.signal,
});
// A container returns nothing but its exit code. A failed task is in the ledger, and is not a failure of the container.
process.exit(stopping.signal.aborted ? 143 : 0);
