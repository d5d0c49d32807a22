/**
 * The definition of a pipeline's state machine. Its states pass nothing but the run's id. A task's failure is recorded
 * in the ledger rather than thrown, so other branches finish, and the last state fails the execution.
 */
import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import {
  Chain,
  Choice,
  Condition,
  Fail,
  JsonPath,
  Parallel,
  Pass,
  Succeed,
  TaskInput,
  Wait,
  WaitTime,
  type IChainable,
} from 'aws-cdk-lib/aws-stepfunctions';
import { EcsRunTask, LambdaInvoke } from 'aws-cdk-lib/aws-stepfunctions-tasks';
import { Construct } from 'constructs';
import { digest } from '../src/common/digest.js';
import type { Job, JobId } from '../src/model/pipeline.js';
import type { Workers } from './workers.js';

const LAMBDA_BUSY = [
  'ServiceException',
  'AWSLambdaException',
  'SdkClientException',
  'ClientExecutionTimeoutException',
  'TooManyRequestsException',
].map((name) => `Lambda.${name}`);
const RUN_ID = JsonPath.stringAt('$.runId');

/** The path in an execution's state at which the last worker's result is kept. */
const WORKER_RESULT = '$.turn';

/** Shortens a name to `maxLength` characters, keeping it distinct. */
export function fit(name: string, maxLength: number): string {
  return name.length <= maxLength ? name : `${name.slice(0, maxLength - 7)}-${digest(name).slice(0, 6)}`;
}

/** Jobs in groups, each of which reads only from the groups before it. */
function stages(jobs: readonly Job[]): Job[][] {
  const depths = new Map<JobId, number>();
  const found: Job[][] = [];
  for (const job of jobs) {
    const depth = Math.max(0, ...job.inputs.map(({ table }) => (depths.get(table) ?? -1) + 1));
    depths.set(job.id, depth);
    (found[depth] ??= []).push(job);
  }
  return found;
}

function inSequence([first, ...rest]: readonly IChainable[]): Chain {
  return rest.reduce<Chain>((chain, next) => chain.next(next), Chain.start(first as IChainable));
}

/** Chains the states of one pipeline: start, the jobs in stages, and finish. */
export class Definition extends Construct {
  readonly chain: IChainable;

  constructor(
    scope: Construct,
    id: string,
    private readonly props: { jobs: readonly Job[]; workers: Workers; control: IFunction; parallelJobs: number },
  ) {
    super(scope, id);
    const execution = JsonPath.stringAt('$$.Execution.Name');
    const start = this.control('Start the run', '$', {
      action: 'start',
      input: JsonPath.objectAt('$'),
      execution: { name: execution, startedAt: JsonPath.stringAt('$$.Execution.StartTime') },
    });
    const report = this.control('Report on the run', '$', { action: 'finish', runId: RUN_ID, execution });
    const unlessProblem = (question: string, name: string, error: string, otherwise: IChainable): Choice =>
      new Choice(this, question)
        .when(Condition.isPresent('$.problem'), new Fail(this, name, { error, causePath: '$.problem' }))
        .otherwise(otherwise);

    const end = report.next(
      unlessProblem('Did a task fail?', 'A task failed', 'Headrace.TaskFailed', new Succeed(this, 'All is well')),
    );
    const work = inSequence([...stages(props.jobs).map((jobs, i) => this.stage(jobs, i + 1)), end]);
    this.chain = start.next(unlessProblem('Is the input valid?', 'The input is not valid', 'Headrace.BadInput', work));
  }

  private stage(jobs: readonly Job[], number: number): IChainable {
    const lanes = Math.min(jobs.length, this.props.parallelJobs);
    const branches = Array.from({ length: lanes }, (_, lane) =>
      inSequence(jobs.filter((_, i) => i % lanes === lane).map((job) => this.job(job))),
    );
    return lanes === 1
      ? (branches[0] as Chain)
      : new Parallel(this, `Stage ${number}`, { resultPath: JsonPath.DISCARD }).branch(...branches);
  }

  /** Invokes a job's worker again and again, until it reports that no work is left. */
  private job(job: Job): IChainable {
    const { workers } = this.props;
    const name = fit(job.name, 64);
    const done = new Pass(this, `${name} is done`, { parameters: { runId: RUN_ID } });
    const more = new Choice(this, `${name} has more?`);
    const died = this.control(`${name} died`, WORKER_RESULT, {
      action: 'recover',
      runId: RUN_ID,
      job: job.name,
      death: JsonPath.objectAt('$.death'),
    });
    died.next(more);
    const caught = { resultPath: '$.death' };

    const container = workers.containerFor(job);
    const lambda = this.invoke(container ? `${name} has work?` : name, workers.lambdaFor(job), WORKER_RESULT, {
      runId: RUN_ID,
      job: job.name,
      onlyPlan: container && true,
    });
    lambda.next(job.kind === 'table' && job.engine ? this.pause(name, more) : more);
    const worker = container ? new EcsRunTask(this, name, { ...container, resultPath: JsonPath.DISCARD }) : lambda;
    worker.addCatch(died, caught);
    if (container) {
      worker
        .addRetry({
          errors: ['ECS.AmazonECSException', 'AmazonECS.Unknown'],
          interval: Duration.seconds(30),
          maxAttempts: 3,
        })
        .next(done);
      // If even planning is too much for Lambda, the container does that too.
      lambda.addCatch(worker, caught);
    }
    more.when(Condition.booleanEquals(`${WORKER_RESULT}.more`, true), worker).otherwise(done);
    return Chain.custom(lambda, [done], done);
  }

  /** Waits if the worker asks for it. This also comes before the run goes on in another execution, which would otherwise ask the cluster again at once. */
  private pause(name: string, next: IChainable): Choice {
    const wait = new Wait(this, `${name} is awaited`, { time: WaitTime.secondsPath(`${WORKER_RESULT}.wait`) });
    return new Choice(this, `${name} is away?`)
      .when(Condition.isPresent(`${WORKER_RESULT}.wait`), wait.next(next))
      .otherwise(next);
  }

  /** These steps can be repeated safely, so any error is worth another try. */
  private control(name: string, resultPath: string, payload: Record<string, unknown>): LambdaInvoke {
    return this.invoke(name, this.props.control, resultPath, payload, ['States.ALL']);
  }

  private invoke(
    name: string,
    lambdaFunction: IFunction,
    resultPath: string,
    payload: Record<string, unknown>,
    errors = LAMBDA_BUSY,
  ): LambdaInvoke {
    const task = new LambdaInvoke(this, name, {
      lambdaFunction,
      payload: TaskInput.fromObject(payload),
      payloadResponseOnly: true,
      resultPath,
      retryOnServiceExceptions: false,
    });
    task.addRetry({ errors, interval: Duration.seconds(2), backoffRate: 2, maxAttempts: 6 });
    return task;
  }
}
