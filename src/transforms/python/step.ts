/** Runs a Python step in an interpreter, and answers its questions. Rows cross as Parquet files. */
import { evaluateDay } from '../../calendar/expression.js';
import { taskVariables } from '../../calendar/template.js';
import { readParquet } from '../../engines/duckdb/relation.js';
import { dateValue } from '../../lake/layout.js';
import type { PythonStep } from '../../model/step.js';
import { checkedSql } from '../code-sql.js';
import type { InputSummary } from '../inputs.js';
import { asVariables, inSnakeCase } from '../labels.js';
import type { StepContext, StepResult } from '../step.js';
import { fetchRows } from './fetch.js';
import { Interpreters } from './interpreters.js';
import type { PythonInput, PythonTask, Question } from './protocol.js';

function toInput({ names, dateColumn, from, to, dates }: InputSummary): PythonInput {
  return {
    names,
    dateColumn: dateColumn?.name ?? null,
    first: from ?? null,
    last: to ?? null,
    dates: Object.fromEntries(dates.map((date) => [date, dateColumn ? dateValue(dateColumn, date) : date])),
  };
}

async function answer(question: Question, file: string, context: StepContext): Promise<unknown> {
  if (question.type === 'day') return evaluateDay(question.expression, taskVariables(context.infoDate));
  return fetchRows(question, file, context);
}

/** What the code's context is made from, on any engine. */
export function codeTask(
  { file, options }: PythonStep,
  { infoDate, labels = {} }: Pick<StepContext, 'infoDate' | 'labels'>,
  inputs: readonly InputSummary[],
  hasPrevious: boolean,
): Omit<PythonTask, 'program' | 'variables' | 'spool'> {
  const all = [...inputs, ...(hasPrevious ? [{ names: ['previous'], dates: [] }] : [])];
  return { file, infoDate: infoDate ?? null, options, job: inSnakeCase(labels), inputs: all.map(toInput) };
}

/** Returns a query for the rows that the code gave, or the reason why it gave none. */
export async function runPythonStep(step: PythonStep, context: StepContext): Promise<StepResult> {
  const { workers, inputs, scratch, labels = {} } = context;
  const interpreters = workers.keep('python', () => new Interpreters());
  const task: PythonTask = {
    program: interpreters.program(step),
    ...codeTask(step, context, inputs.summaries, context.previous !== undefined),
    variables: asVariables(labels),
    spool: scratch.file('parquet'),
  };
  const result = await interpreters.lend(step, context, (interpreter) =>
    interpreter.perform(task, (question) => answer(question, step.file, context), context),
  );
  if (result.kind === 'query') return { status: 'ready', sql: await checkedSql(result.sql, step.file, context) };
  if (result.kind !== 'files') return { status: result.kind, reason: result.reason ?? undefined };
  return {
    status: 'ready',
    sql: result.paths.length > 0 ? `from ${readParquet(result.paths)}` : await inputs.anything(),
  };
}
