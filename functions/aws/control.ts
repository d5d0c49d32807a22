/** The Lambda functions that control a run: one for the state machine, one for the trigger queue. Neither has DuckDB. */
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import { EventBridge } from '@aws-sdk/client-eventbridge';
import { finish, start, type Control, type ExecutionContext, type Verdict } from '../../src/aws/control.js';
import { connect } from '../../src/aws/deployment.js';
import { Executions } from '../../src/aws/executions.js';
import { CHANGE_EVENT, METRICS } from '../../src/aws/names.js';
import type { WorkerResult } from '../../src/aws/progress.js';
import { recover } from '../../src/aws/recover.js';
import { onMessages } from '../../src/aws/triggers.js';
import { asHeadraceError, HeadraceError } from '../../src/common/errors.js';
import type { JobId } from '../../src/model/pipeline.js';
import type { RunReport, TaskReport } from '../../src/plan/report.js';
import { clientConfig } from '../../src/platform/aws-client.js';
import { mailReport } from '../../src/report/mail.js';
import { deployment, loggerFor, pipeline, serviceName } from './runtime.js';

type Step =
  | { action: 'start'; execution: ExecutionContext; input: unknown }
  | { action: 'recover'; runId: string; job: string; death: { Error?: string; Cause?: string } }
  | { action: 'finish'; runId: string; execution: string };

interface QueueEvent {
  Records: { messageId: string; body: string; attributes?: { SentTimestamp?: string } }[];
}

async function announce(tables: readonly JobId[]): Promise<void> {
  if (tables.length === 0) return;
  const entry = {
    Source: CHANGE_EVENT.source,
    DetailType: CHANGE_EVENT.type,
    Detail: JSON.stringify({ lake: deployment.lake, tables }),
  };
  const { Entries } = await new EventBridge(clientConfig(deployment)).putEvents({ Entries: [entry] });
  const refusal = Entries?.[0]?.ErrorCode;
  if (refusal)
    throw new HeadraceError('AWS_FAILED', {
      message: `EventBridge refused an event: ${refusal}.`,
      hint: 'Readers catch up at their scheduled run.',
    });
}

let connected: Control | undefined;

async function services(): Promise<Control> {
  const { mail } = deployment;
  return (connected ??= {
    ...(await connect(deployment)),
    pipeline,
    deployment,
    executions: new Executions(deployment),
    announce,
    mail: async (report) => mail && mailReport(mail, `${pipeline.name} (${deployment.lake})`, report, deployment),
  });
}

function publishMetrics({ tasks }: RunReport, troubles: number): void {
  const metrics = new Metrics({ namespace: METRICS.namespace, serviceName });
  const add = (name: string, measure: (task: TaskReport) => number | boolean | null): unknown =>
    metrics.addMetric(
      name,
      MetricUnit.Count,
      tasks.reduce((sum, task) => sum + Number(measure(task)), 0),
    );
  add(METRICS.built, ({ outcome }) => outcome === 'built');
  add(METRICS.failed, ({ outcome }) => outcome === 'failed');
  add(METRICS.rows, ({ outcome, rows }) => outcome === 'built' && rows);
  add(METRICS.setAside, ({ rejected, quarantined }) => rejected + quarantined);
  metrics.addMetric(METRICS.untold, MetricUnit.Count, troubles);
  metrics.publishStoredMetrics();
}

/**
 * Carries out a step of the state machine that builds nothing: starting a run, recovering from a dead worker, or
 * finishing.
 */
export async function handler(step: Step): Promise<Verdict | WorkerResult> {
  if (step.action === 'start') {
    const verdict = await start(await services(), step.execution, step.input);
    loggerFor({ runId: verdict.runId }).info(verdict.problem ?? 'started', { execution: step.execution.name });
    return verdict;
  }
  const log = loggerFor({ runId: step.runId });
  if (step.action === 'recover') {
    log.error('worker died', { job: step.job, death: step.death });
    return recover(await services(), pipeline, { ...step, error: step.death.Error, cause: step.death.Cause });
  }
  const { report, troubles, problem } = await finish(await services(), step.runId, step.execution);
  for (const trouble of troubles) log.error('the report was not delivered', { error: trouble.toJSON() });
  if (report) publishMetrics(report, troubles.length);
  log.info(report?.status ?? 'continues in another execution');
  return { runId: step.runId, problem };
}

/** Acts on a batch from the trigger queue, and returns the messages that SQS should deliver again. */
export async function trigger({ Records }: QueueEvent): Promise<{ batchItemFailures: { itemIdentifier: string }[] }> {
  const messages = Records.map(({ messageId, body, attributes }) => ({
    id: messageId,
    body,
    sentAt: Number(attributes?.SentTimestamp ?? Date.now()),
  }));
  const failed = await onMessages(await services(), messages);
  for (const error of new Set(failed.values()))
    loggerFor({}).error('an event could not be acted on', { error: asHeadraceError(error).toJSON() });
  return { batchItemFailures: [...failed.keys()].map((itemIdentifier) => ({ itemIdentifier })) };
}
