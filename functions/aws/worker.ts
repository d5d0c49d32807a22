/** The Lambda function that builds. */
import type { Turn } from '../../src/aws/progress.js';
import type { Shift } from '../../src/aws/worker.js';
import { doShift } from './serve.js';

export function handler(
  { runId, job, onlyPlan }: Shift,
  context: { getRemainingTimeInMillis(): number },
): Promise<Turn> {
  return doShift({ runId, job, onlyPlan, remainingMs: () => context.getRemainingTimeInMillis() });
}
