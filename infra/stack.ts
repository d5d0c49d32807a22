import { CfnOutput, Stack, type StackProps } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { DeployableEnvironment } from './environment.js';
import { Lake, type LakeProps } from './lake.js';
import { Pipeline, type PipelineOptions } from './pipeline.js';

/** The properties of a `HeadraceStack`. Those of a pipeline apply to each of its pipelines. */
export interface HeadraceStackProps extends StackProps, Omit<LakeProps, 'name'>, PipelineOptions {
  /** What `loadEnvironment` returns. Its account and region apply unless `env` is given. */
  readonly environment: DeployableEnvironment;
}

/** One environment: a `Lake`, and a `Pipeline` for each definition. */
export class HeadraceStack extends Stack {
  /** The lake that the pipelines share. */
  readonly lake: Lake;
  /** The pipelines, by name. */
  readonly pipelines: Readonly<Record<string, Pipeline>>;

  constructor(scope: Construct, id: string, props: HeadraceStackProps) {
    const { name, stackName, account, region, pipelines } = props.environment;
    super(scope, id, { stackName, env: { account, region }, ...props });
    const lake = (this.lake = new Lake(this, 'Lake', { ...props, name }));
    this.pipelines = Object.fromEntries(
      pipelines.map((definition) => [
        definition.name,
        new Pipeline(this, `Pipeline-${definition.name}`, { ...props, lake, definition }),
      ]),
    );
    new CfnOutput(this, 'LandingBucket', {
      description: "Stands for the project's folder. Drop files here.",
      value: lake.landingBucket.bucketName,
    });
  }
}
