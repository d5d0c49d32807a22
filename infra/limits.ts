/** Limits that AWS would otherwise report only halfway through a deployment, or a run. */
import { statSync } from 'node:fs';
import { Stage, Validations, type Stack } from 'aws-cdk-lib';
import { MAX_JOBS } from '../src/aws/progress.js';
import { HeadraceError } from '../src/common/errors.js';
import type { Pipeline } from '../src/model/pipeline.js';

const MAX_TEMPLATE_BYTES = 1_000_000;
const guarded = new WeakSet<Stack>();

/** Throws if a pipeline has more jobs than one state machine can hold. */
export function checkJobCount({ name, jobs }: Pipeline): void {
  if (jobs.length <= MAX_JOBS) return;
  throw new HeadraceError('LIMIT_EXCEEDED', {
    message: `${name} has ${jobs.length} tables and sinks, and one state machine can hold ${MAX_JOBS}.`,
    hint: "Split it into pipelines that read each other's tables.",
  });
}

/**
 * Fails synthesis if the template is too large for CloudFormation, of which the CDK only warns. A validation plugin is
 * the one hook that sees the finished template.
 */
export function guardTemplateSize(stack: Stack): void {
  const stage = Stage.of(stack);
  if (!stage || guarded.has(stack)) return;
  guarded.add(stack);
  Validations.of(stage).addPlugins({
    name: 'headrace',
    validate: ({ templatePaths }) => {
      const violations = templatePaths
        .filter((path) => path.endsWith(stack.templateFile) && statSync(path).size > MAX_TEMPLATE_BYTES)
        .map((templatePath) => ({
          ruleName: 'template-size',
          description: `The template of ${stack.stackName} has ${statSync(templatePath).size} bytes, and CloudFormation takes at most ${MAX_TEMPLATE_BYTES}.`,
          fix: 'Put some of its pipelines in another stack that uses the same Lake.',
          violatingResources: [{ resourceLogicalId: 'HeadraceDashboard', templatePath, locations: [] }],
        }));
      return { success: violations.length === 0, violations };
    },
  });
}
