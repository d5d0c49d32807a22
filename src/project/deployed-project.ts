/** A project whose lake is a deployed environment, reached with the operator's own credentials. */
import { CloudFormation } from '@aws-sdk/client-cloudformation';
import type { Deployment } from '../aws/deployment.js';
import { Executions } from '../aws/executions.js';
import { follow } from '../aws/follow.js';
import { OUTPUT_DESCRIPTION } from '../aws/names.js';
import { glueDatabase } from '../catalog/names.js';
import { HeadraceError, usageError } from '../common/errors.js';
import { queryAthena } from '../engines/athena/query.js';
import type { Row } from '../engines/duckdb/values.js';
import type { Environment } from '../model/environment.js';
import { splitId, type Pipeline } from '../model/pipeline.js';
import type { RunReport } from '../plan/report.js';
import { clientConfig, unless } from '../platform/aws-client.js';
import { checkOptions, newRunId, type RunOptions } from '../run/options.js';
import type { RunControls } from '../run/run-context.js';
import { selectJobs } from '../run/select-jobs.js';
import type { Workspace } from '../run/workspace.js';
import { OpenProject } from './project.js';

function notDeployed(message: string, { name }: Environment): HeadraceError {
  return new HeadraceError('NOT_DEPLOYED', {
    message,
    hint: `Deploy it with "npx cdk deploy -c env=${name}", or check your credentials and region.`,
  });
}

/** The pipelines that an environment's stack has deployed. */
export async function findDeployments(environment: Environment): Promise<[Deployment, ...Deployment[]]> {
  const { stack: StackName, account } = environment;
  const found = await new CloudFormation(clientConfig(environment))
    .describeStacks({ StackName })
    .catch(unless('ValidationError'));
  const [stack] = found?.Stacks ?? [];
  const actual = stack?.StackId?.split(':')[4];
  if (stack && account !== undefined && actual !== account)
    throw notDeployed(
      `The environment is in account ${account}, but these credentials are for ${actual}.`,
      environment,
    );
  const outputs = (stack?.Outputs ?? []).filter(({ Description }) => Description === OUTPUT_DESCRIPTION);
  const [first, ...others] = outputs.map(({ OutputValue = '' }) => JSON.parse(OutputValue) as Deployment);
  if (!first) throw notDeployed(`There is no stack ${StackName} with a pipeline in it.`, environment);
  return [first, ...others];
}

/**
 * Runs go to the state machines, and queries to Athena. Every other command works on the bucket and the table directly.
 */
export class DeployedProject extends OpenProject {
  constructor(
    pipelines: readonly Pipeline[],
    workspace: Workspace,
    private readonly environment: Environment,
    private readonly deployments: readonly Deployment[],
  ) {
    super(pipelines, workspace);
  }

  /** Runs each pipeline's state machine, after those of the pipelines that it reads. */
  override async run({ signal, onEvent, ...given }: RunOptions & RunControls = {}): Promise<RunReport> {
    const options = checkOptions(given);
    const jobs = selectJobs(this.pipelines, options.jobs);
    const runId = newRunId(this.workspace.now());
    const left = new Set(this.pipelines.filter(({ name }) => jobs.some((job) => job.pipeline === name)));
    const waits = ({ name, jobs: own }: Pipeline): boolean =>
      own.some(({ inputs }) =>
        inputs.some(({ table }) =>
          [...left].some((other) => other.name !== name && other.name === splitId(table).pipeline),
        ),
      );
    const reports: RunReport[] = [];
    while (left.size > 0 && !signal?.aborted) {
      const pipeline = ([...left].find((candidate) => !waits(candidate)) ?? [...left].at(0)) as Pipeline;
      left.delete(pipeline);
      const names = options.jobs && jobs.filter((job) => job.pipeline === pipeline.name).map(({ name }) => name);
      const executions = new Executions(this.deploymentOf(pipeline));
      reports.push(
        await follow(
          this.workspace.ledger,
          executions,
          pipeline,
          runId,
          { ...options, jobs: names },
          { signal, onEvent },
        ),
      );
    }
    const interrupted = left.size > 0 || reports.some((report) => report.interrupted);
    return {
      runId,
      status: interrupted || reports.some(({ status }) => status === 'failed') ? 'failed' : 'succeeded',
      interrupted,
      tasks: reports.flatMap(({ tasks }) => tasks),
      outdated: reports.flatMap(({ outdated }) => outdated),
      notes: reports.flatMap(({ notes }) => notes),
    };
  }

  override async stream(sql: string, onRows: (rows: Row[]) => unknown): Promise<string[]> {
    // Rows that were set aside are not in Glue, where every reader of the table would see them. Nor are transient tables.
    const transient = this.pipelines.flatMap(({ jobs }) => jobs).filter((job) => job.kind === 'table' && job.transient);
    const local = ['__rejected', '__quarantine', ...transient.map(({ name }) => `\\b${name}`)];
    if (new RegExp(`(${local.join('|')})\\b`, 'i').test(sql)) return super.stream(sql, onRows);
    const [pipeline, other] = this.pipelines;
    if (!pipeline) throw usageError('There is no pipeline to query.', 'Name one with --pipeline.');
    const deployment = this.deploymentOf(pipeline);
    const databases = new Map(
      this.deployments.map(({ pipeline: name, lake }) => [name.toLowerCase(), glueDatabase(lake, name)]),
    );
    const named = other
      ? this.pipelines.find(({ jobs }) => jobs.some(({ name }) => new RegExp(`(?<![\\w.])${name}\\b`, 'i').test(sql)))
      : pipeline;
    return queryAthena(
      { ...deployment, database: glueDatabase(deployment.lake, (named ?? pipeline).name), databases },
      sql,
      onRows,
    );
  }

  private deploymentOf({ name }: Pipeline): Deployment {
    const deployment = this.deployments.find(({ pipeline }) => pipeline === name);
    if (!deployment)
      throw notDeployed(`The stack ${this.environment.stack} has no pipeline ${name}.`, this.environment);
    return deployment;
  }
}
