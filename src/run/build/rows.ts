/** A task's rows on their way from a query to files. */
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import type { Table } from '../../model/pipeline.js';
import {
  scanFiles,
  selectList,
  stampItems,
  writeParquet,
  type Relation,
  type Stamp,
} from '../../engines/duckdb/relation.js';
import { dateOf } from '../../plan/state.js';
import { MISFIT } from '../../quality/casts.js';
import type { Named } from '../../transforms/shaping.js';
import type { TaskContext } from '../task.js';

export interface Rows extends Relation {
  /** Set if they are just what these local files hold, so that reading them again is cheap and gives the same. */
  readonly files?: readonly string[];
  readonly count?: number;
}

export type StoredRows = Required<Rows>;

export function stampOf({ dateColumn }: Table, { build }: TaskContext): Stamp | undefined {
  const date = dateOf(build.partition.slot);
  return dateColumn && date && { column: dateColumn, date };
}

/** The rows with the date column, as steps, filters and rules see them. */
export function withDate({ sql, columns }: Relation, stamp: Stamp | undefined): Named {
  const own = columns.map(({ name }) => name);
  return {
    sql: `select ${selectList([...own.map(identifier), ...stampItems(stamp)])} from (${sql})`,
    names: stamp ? [...own, stamp.column.name] : own,
  };
}

/** Runs work that writes rows, and explains a value that does not fit its column. */
export async function writing<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (cause) {
    if (!(cause instanceof HeadraceError) || !cause.message.includes(MISFIT)) throw cause;
    const message = `A value does not fit its declared type exactly. ${cause.message.split(MISFIT)[1]}.`;
    throw new HeadraceError('BAD_VALUE', {
      message,
      hint: 'Round or cast it in the query, or declare a wider type.',
      cause,
    });
  }
}

/** Runs a query once, into the scratch folder. Run twice, it might not give the same rows again. */
export async function spill(rows: Rows, { session, scratch }: TaskContext, stamp?: Stamp): Promise<StoredRows> {
  if (rows.files && rows.count !== undefined) return rows as StoredRows;
  const path = scratch.file('parquet');
  const count = await writing(writeParquet(session, rows, path, stamp));
  return { ...scanFiles([path], rows.columns), files: [path], count };
}
