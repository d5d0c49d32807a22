/** A table's decimals have at most 38 digits, so more places after the point may leave too few before it. */
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { scanFiles, type Relation } from '../../engines/duckdb/relation.js';
import { fetchParts } from '../../engines/duckdb/scan.js';
import { findByName, widenSpelled, type Column } from '../../model/column-type.js';
import { mergeColumns, type MergedColumn } from '../../plan/schema.js';
import { lakeFiles } from '../tools.js';
import { storedRows } from './store-rows.js';
import type { BuildOutput, Target } from './target.js';

/** The columns that have room for more whole digits than their namesakes in `merged`. */
function narrowed(columns: readonly Column[], merged: readonly Column[]): Column[] {
  return merged.filter(({ name, type, conflicted }: MergedColumn) => {
    const own = findByName(columns, name)?.type ?? type;
    return !conflicted && widenSpelled(own, type) === undefined;
  });
}

async function checkValues({ table, tools }: Target, rows: Relation, columns: readonly Column[]): Promise<void> {
  for (const { name, type } of columns) {
    const misfits = `from (${rows.sql}) where try_cast(${identifier(name)} as ${type}) is null and ${identifier(name)} is not null`;
    if ((await tools.session.count(misfits)) === 0) continue;
    throw new HeadraceError('SCHEMA_CONFLICT', {
      message: `Column ${name} of ${table.name} needs ${type} for its decimal places, and has values too large for that.`,
      hint: 'Round it to fewer places, or cast it to double or to text.',
    });
  }
}

/** Checks that the new rows, and those of the table's other versions, fit the types that they will have together. */
export async function checkDecimalsFit(target: Target, output: BuildOutput): Promise<void> {
  const { table, peers, partition, tools } = target;
  if (table.transient || !output.columns.some(({ type }) => /^(decimal|bigint|int|smallint)/.test(type))) return;
  const others = peers.filter(({ id }) => id !== partition.version?.id);
  const before = mergeColumns(others.map(({ columns }) => columns));
  const merged = mergeColumns([before, output.columns]);
  const ours = narrowed(output.columns, merged);
  if (ours.length > 0) await checkValues(target, await storedRows(target, output), ours);
  if (narrowed(before, merged).length === 0) return;
  for (const version of others) {
    const theirs = narrowed(version.columns, merged);
    if (theirs.length > 0)
      await checkValues(target, scanFiles(await fetchParts(version, lakeFiles(tools)), version.columns), theirs);
  }
}
