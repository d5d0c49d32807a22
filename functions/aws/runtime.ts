/** What every entry point starts from: the pipeline in its bundle, and the deployment in its environment. */
import { readFileSync } from 'node:fs';
import { Logger } from '@aws-lambda-powertools/logger';
import type { Deployment } from '../../src/aws/deployment.js';
import type { Pipeline } from '../../src/model/pipeline.js';
import { ownFile } from '../../src/platform/own-package.js';

export const pipeline = JSON.parse(readFileSync(ownFile('pipeline.json'), 'utf8')) as Pipeline;
export const deployment = JSON.parse(process.env.HEADRACE_DEPLOYMENT ?? '{}') as Deployment;
export const serviceName = `${deployment.lake}/${pipeline.name}`;

/** Every line of one run carries its id, whichever function writes it. */
export function loggerFor(keys: { runId?: string; job?: string }): Logger {
  return new Logger({ serviceName, persistentKeys: keys });
}
