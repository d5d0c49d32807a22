/** The stages that take rows through a table's steps and through its contract. */
import { scanFiles } from '../../engines/duckdb/relation.js';
import { keepingOf } from '../../lake/keeping.js';
import { findByName } from '../../model/column-type.js';
import type { Table } from '../../model/pipeline.js';
import type { Step } from '../../model/step.js';
import { dateOf, total } from '../../plan/state.js';
import type { Inputs } from '../../transforms/inputs.js';
import { runSteps } from '../../transforms/steps.js';
import type { LoadedPart, LoadedSource } from '../ingest/loaded-source.js';
import { declined, isStop, type Stop } from '../task-outcome.js';
import { labelsOf } from '../tools.js';
import { asDeclared, limitColumns } from './declared-columns.js';
import { finishRows, type Finished } from './finish-rows.js';
import { withDate, type Rows } from './rows.js';
import { knownColumns } from './table-schema.js';
import { partitionDateOf, type BuildOutput, type Target } from './target.js';

/** Passes rows through steps. With no steps, these are the rows that were given. */
export async function throughSteps(
  target: Target,
  inputs: Inputs,
  steps: readonly Step[],
  rows?: Rows,
): Promise<Rows | Stop> {
  const { table, partition, peers, tools } = target;
  if (rows && steps.length === 0) return rows;
  const previous =
    rows && (rows.columns.length > 0 ? withDate(rows, partitionDateOf(target)).sql : await inputs.anything());
  const result = await runSteps(steps, {
    ...tools,
    inputs,
    previous,
    columns: knownColumns(peers, 'result'),
    infoDate: dateOf(partition.key),
    labels: labelsOf(table, partition.key),
  });
  return result.status === 'ready' ? inputs.relation(result.sql, table.dateColumn) : declined(result);
}

/** Passes a result through the steps that follow it, and then through the declared columns, rules and protection. */
export async function throughContract(target: Target, inputs: Inputs, result: Rows): Promise<Finished | Stop> {
  const { table } = target;
  const rows = await throughSteps(target, inputs, [...(table.producer ? table.steps : []), ...table.after], result);
  if (isStop(rows)) return rows;
  // The declared columns of a table with a source are the source's, and have been applied to that.
  if (table.source) return finishRows(target, inputs, rows);
  const declared = table.columns.filter(({ name }) => !findByName(table.dateColumn ? [table.dateColumn] : [], name));
  const limited = limitColumns(rows, declared, table.contract?.extraColumns ?? 'keep', 'The result');
  return finishRows(target, inputs, asDeclared(limited, declared));
}

/** The rows of some of the source's parts. A step or a rule may name a column that these parts lack. */
export function sourceRows({ table, peers }: Target, { columns }: LoadedSource, parts: readonly LoadedPart[]): Rows {
  const absent = knownColumns(peers, 'source').filter(({ name }) => !findByName(columns, name));
  const files = parts.flatMap(({ path }) => path ?? []);
  const count = total(
    parts.map(({ file }) => file),
    'rows',
  );
  const all = scanFiles(files, columns, [...columns, ...absent]);
  const rows = absent.length > 0 ? all : { ...all, files, count };
  return limitColumns(rows, table.columns, table.contract?.extraColumns ?? 'keep', 'The source');
}

/** Adds to a build's output what is known of the source that it was made from. */
export function withSource(output: BuildOutput, table: Table, loaded: LoadedSource | undefined): BuildOutput {
  if (!loaded) return output;
  const { files, columns } = loaded;
  return {
    ...output,
    files,
    source: { columns, kept: keepingOf(table) === 'source' },
    rejected: output.rejected + total(files, 'rejected'),
    dropped: output.dropped + total(files, 'dropped'),
  };
}
