import { taskVariables } from '../calendar/template.js';
import { renderSql } from '../model/sql-template.js';
import type { Step } from '../model/step.js';
import { afterPrevious, type StepContext, type StepResult } from './step.js';
import { runTypeScript } from './typescript/step.js';

function runStep(step: Step, context: StepContext): StepResult | Promise<StepResult> {
  switch (step.kind) {
    case 'sql':
      return { status: 'ready', sql: afterPrevious(renderSql(step.sql, taskVariables(context.infoDate)), context) };
    case 'typescript':
      return runTypeScript(step, context);
    case 'python':
      return import('./python/step.js').then(({ runPythonStep }) => runPythonStep(step, context));
  }
}

/** Chains steps, each reading the one before. With none, the result is `context.previous`. */
export async function runSteps(steps: readonly Step[], context: StepContext): Promise<StepResult> {
  let { previous } = context;
  for (const step of steps) {
    const result = await runStep(step, { ...context, previous });
    if (result.status !== 'ready') return result;
    previous = result.sql;
  }
  return { status: 'ready', sql: previous ?? (await context.inputs.anything()) };
}
