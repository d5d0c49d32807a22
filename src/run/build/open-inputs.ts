/** Shows a task its inputs, each checked and prepared as its definition asks. */
import { existsSync } from 'node:fs';
import { taskVariables } from '../../calendar/template.js';
import { HeadraceError } from '../../common/errors.js';
import { findByName, widenSpelled } from '../../model/column-type.js';
import type { InputModel } from '../../model/contract.js';
import { HTTPFS, ownFile } from '../../platform/own-package.js';
import type { Table } from '../../model/pipeline.js';
import type { Relation } from '../../engines/duckdb/relation.js';
import type { Files } from '../../engines/duckdb/scan.js';
import { dateOf, type Check } from '../../plan/state.js';
import { judge } from '../../quality/rules.js';
import { Inputs, type InputScan } from '../../transforms/inputs.js';
import { shape } from '../../transforms/shaping.js';
import type { StepResult } from '../../transforms/step.js';
import { runSteps } from '../../transforms/steps.js';
import { limitColumns } from './finish-rows.js';
import type { TaskContext } from '../task.js';
import { isProtected } from '../withhold.js';

export type Declined = Exclude<StepResult, { status: 'ready' }>;

export interface OpenInputs {
  readonly inputs: Inputs;
  readonly checks: readonly Check[];
}

function checkColumns(name: string, { columns }: Relation, model: InputModel): void {
  const differences = model.columns.flatMap(({ name: column, type, optional }) => {
    const found = findByName(columns, column);
    if (!found) return optional ? [] : `it lacks ${column}`;
    return widenSpelled(found.type, type) === type ? [] : `${column} is ${found.type}, not ${type}`;
  });
  if (differences.length === 0) return;
  throw new HeadraceError('SCHEMA_CONFLICT', {
    message: `The input ${name} does not fit the model ${model.name}: ${differences.join('; ')}.`,
    hint: `Correct ${name}, or the model.`,
  });
}

export async function openInputs(
  table: Table,
  context: TaskContext,
  scans: readonly InputScan[],
): Promise<OpenInputs | Declined> {
  const { session, scratch, workspace, build } = context;
  const infoDate = dateOf(build.partition.slot);
  let files: Files = { lake: workspace.lake, scratch };
  // As with the rest of runOn, there is no such thing locally.
  if (table.runOn.readInPlace && existsSync(ownFile(HTTPFS)))
    files = await (await import('../../engines/duckdb/in-place.js')).readInPlace(session, files);
  const inputs = await Inputs.open(session, scans, files);
  const checks: Check[] = [];
  for (const { input, built, dateColumn, read } of scans) {
    const {
      model,
      shaping,
      steps = [],
      names: [name = ''],
    } = input;
    if (!built || !(model ?? shaping ?? steps[0])) continue;
    const date = dateColumn ? [{ name: dateColumn.name, type: dateColumn.format ? 'string' : 'date' }] : [];
    const stored = inputs.rowsOf(input);
    let rows: Relation = { sql: stored.sql, columns: [...stored.columns, ...date] };
    if (model) {
      checkColumns(name, rows, model);
      rows = limitColumns(rows, [...model.columns, ...date], model.extraColumns, `The input ${name}`);
      // A reader removes no rows from what it is given, so a rule that would do so fails it.
      const rules = model.rules.map((rule) => ({
        ...rule,
        name: `${name}: ${rule.name}`,
        action: rule.action === 'warn' ? rule.action : ('fail' as const),
      }));
      const { columns } = rows;
      const show = isProtected(table) ? undefined : async (sql: string): Promise<Relation> => ({ sql, columns });
      if (rules.length > 0) checks.push(...(await judge({ session, rows, rules, infoDate, show })).checks);
    }
    const named = { sql: rows.sql, names: rows.columns.map((column) => column.name) };
    const variables = taskVariables(infoDate, read.from, read.to);
    const previous = shaping
      ? shape(
          named,
          shaping,
          variables,
          date.map((column) => column.name),
        ).sql
      : rows.sql;
    const result = await runSteps(steps, { ...context, inputs, previous, columns: [], infoDate });
    if (result.status !== 'ready') return result;
    await inputs.replace(input, result.sql);
  }
  return { inputs, checks };
}
