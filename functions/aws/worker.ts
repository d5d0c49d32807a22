/** The Lambda function that builds. */
import type { WorkerResult } from '../../src/aws/progress.js';
import type { WorkerRequest } from '../../src/aws/timed-batch.js';
import { serve } from './serve.js';

/** Works on a job for as long as this invocation has time. */
export function handler(
  { runId, job, onlyPlan }: WorkerRequest,
  context: { getRemainingTimeInMillis(): number },
): Promise<WorkerResult> {
  return serve({ runId, job, onlyPlan, remainingMs: () => context.getRemainingTimeInMillis() });
}
