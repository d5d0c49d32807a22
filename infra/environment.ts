/** Loading definitions is asynchronous and making constructs is not, so the first is done beforehand. */
import type { Environment } from '../src/model/environment.js';
import type { Pipeline } from '../src/model/pipeline.js';
import { checkDeployable } from '../src/project/open.js';
import { withPackages } from './user-code.js';

/** A checked pipeline, to be given to a `Pipeline` construct. */
export interface DeployablePipeline {
  /** The `name` of its definition. */
  readonly name: string;
}

/** One environment of a project. */
export interface DeployableEnvironment {
  /** `<project>-<environment>`, the name for its `Lake`. */
  readonly name: string;
  /** The stack in which `headrace --env` looks for it. */
  readonly stackName: string;
  /** The AWS account, if `headrace.yaml` gives one. */
  readonly account?: string;
  /** The AWS region, if `headrace.yaml` gives one. */
  readonly region?: string;
  /** The project's pipelines, resolved with this environment's variables. */
  readonly pipelines: readonly DeployablePipeline[];
}

/** The contents are kept out of sight, so that the resolved form of a pipeline is no part of the public API. */
const contents = new WeakMap<DeployablePipeline, { pipeline: Pipeline; environment: Environment }>();

/** Returns the resolved pipeline behind a handle that `loadEnvironment` made. */
export function contentOf(definition: DeployablePipeline): { pipeline: Pipeline; environment: Environment } {
  const content = contents.get(definition);
  if (!content) throw new TypeError('A definition must be one of the pipelines that loadEnvironment returns.');
  return content;
}

/**
 * Loads and checks a project's pipelines with the settings of one environment in `headrace.yaml`.
 *
 * @example
 * const environment = await loadEnvironment('dev');
 * new HeadraceStack(app, environment.stackName, { environment });
 */
export async function loadEnvironment(
  name: string,
  options: { readonly pipeline?: string } = {},
): Promise<DeployableEnvironment> {
  const { environment, pipelines } = await checkDeployable(options.pipeline, name);
  const definitions = [];
  for (const pipeline of pipelines) {
    const definition = { name: pipeline.name };
    contents.set(definition, { pipeline: await withPackages(pipeline), environment });
    definitions.push(definition);
  }
  const { project, stack, account, region } = environment;
  return { name: `${project}-${name}`, stackName: stack, account, region, pipelines: definitions };
}
