/** A task's rows on their way from a query to files. */
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import {
  dateItems,
  scanFiles,
  selectList,
  widened,
  writeParquet,
  type PartitionDate,
  type Relation,
} from '../../engines/duckdb/relation.js';
import { unionAll } from '../../engines/duckdb/scan.js';
import type { Column } from '../../model/column-type.js';
import { mergeColumns } from '../../plan/schema.js';
import { MISFIT } from '../../quality/casts.js';
import type { Named } from '../../transforms/shaping.js';
import type { TaskTools } from '../tools.js';

export interface Rows extends Relation {
  /** It is set if the rows are just what these local files hold, so that reading them again is cheap and gives the same. */
  readonly files?: readonly string[];
  readonly count?: number;
}

export type StoredRows = Required<Rows>;

/** The rows with the date column, as steps, filters and rules see them. */
export function withDate({ sql, columns }: Relation, partitionDate: PartitionDate | undefined): Named {
  const own = columns.map(({ name }) => name);
  return {
    sql: `select ${selectList([...own.map(identifier), ...dateItems(partitionDate)])} from (${sql})`,
    names: partitionDate ? [...own, partitionDate.column.name] : own,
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
export async function spill(
  rows: Rows,
  { session, scratch }: TaskTools,
  partitionDate?: PartitionDate,
): Promise<StoredRows> {
  if (rows.files && rows.count !== undefined) return rows as StoredRows;
  const path = scratch.file('parquet');
  const count = await writing(writeParquet(session, rows, path, partitionDate));
  return { ...scanFiles([path], rows.columns), files: [path], count };
}

/** The rows of several relations as one, in columns that are wide enough for all. */
export function together(
  relations: readonly Relation[],
  columns: readonly Column[] = mergeColumns(relations.map((relation) => relation.columns)),
): Relation {
  if (relations.length === 0) return scanFiles([], [], columns);
  return { sql: unionAll(relations.map((relation) => widened(relation, columns))), columns };
}
