/** The worker's handler as a program, for `lambda_worker.py`. It leaves its outcome in a file. */
import { writeFileSync } from 'node:fs';
import type { WorkerRequest } from '../../src/aws/timed-batch.js';
import { messageOf } from '../../src/common/errors.js';
import { redact } from '../../src/common/redact.js';
import { handler } from './worker.js';

const [event = '', deadline, file = ''] = process.argv.slice(2);
const context = { getRemainingTimeInMillis: () => Number(deadline) - Date.now() };
const outcome = await handler(JSON.parse(event) as WorkerRequest, context).then(
  (result) => ({ result }),
  (error: unknown) => ({ error: redact(messageOf(error)) }),
);
writeFileSync(file, JSON.stringify(outcome));
// The process exits only once the log has been written out.
process.stdout.write('', () => process.exit(0));
