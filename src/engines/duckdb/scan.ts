/** Reads versions from the lake as one table, whatever columns each was written with. */
import { identifier } from '../../common/sql.js';
import { findByName, sameName, type Column } from '../../model/column-type.js';
import { sameDateColumn, type DateColumn } from '../../model/pipeline.js';
import { mergeColumns, type MergedColumn } from '../../plan/schema.js';
import { isDate, type PartitionKey, type Version } from '../../plan/state.js';
import type { Scratch } from '../../platform/scratch.js';
import type { Storage } from '../../storage/storage.js';
import { dateItems, scanFiles, type Relation } from './relation.js';

export interface Scan {
  readonly versions: readonly (readonly [PartitionKey, Version])[];
  /** The table's schema. */
  readonly columns: readonly MergedColumn[];
  readonly dateColumn?: DateColumn;
}

export interface Files {
  readonly lake: Storage;
  readonly scratch: Scratch;
  /** What is fetched is a URL, which only DuckDB can read. */
  readonly remote?: boolean;
}

/** A version that was just computed brings its own `paths`. */
export async function fetchParts(
  { folder, parts, paths }: Pick<Version, 'folder' | 'parts'> & { readonly paths?: string[] },
  { lake, scratch }: Files,
): Promise<string[]> {
  return paths ?? Promise.all(parts.map((name) => lake.fetch(`${folder}/${name}`, scratch)));
}

/** Joins queries as a balanced tree, since a long chain would exceed DuckDB's limit on depth. */
export function unionAll(queries: readonly string[]): string {
  if (queries.length <= 50) return queries.map((sql) => `(${sql})`).join(' union all ');
  const half = queries.length >> 1;
  return `(${unionAll(queries.slice(0, half))}) union all (${unionAll(queries.slice(half))})`;
}

/** Without the date column. */
export function scannedColumns({ versions, columns: all, dateColumn }: Scan): Column[] {
  // While a table is partly rebuilt with another type, a window that has only one of the two still gets that one.
  const own = all.some((column) => column.conflicted)
    ? mergeColumns(versions.map(([, version]) => version.columns))
    : [];
  return all
    .filter(({ name }) => !(dateColumn && sameName(name, dateColumn.name)))
    .map((column) => (column.conflicted ? (findByName(own, column.name) ?? column) : column));
}

/** A query for the rows of these versions, in the table's columns and with its date column. */
export async function scanVersions(scan: Scan, files: Files): Promise<Relation> {
  const { versions, dateColumn } = scan;
  const columns = scannedColumns(scan);
  const groups = new Map<readonly Column[], string[]>();
  const queries: string[] = [];
  const fetched = await Promise.all(versions.map(([, version]) => fetchParts(version, files)));
  for (const [i, [key, version]] of versions.entries()) {
    const paths = fetched[i] ?? [];
    if (paths.length === 0) continue;
    if (dateColumn && isDate(key) && !sameDateColumn(version.dateColumn, dateColumn)) {
      queries.push(scanFiles(paths, version.columns, columns, dateItems({ column: dateColumn, date: key })).sql);
    } else {
      groups.set(version.columns, (groups.get(version.columns) ?? []).concat(paths));
    }
  }
  const date = dateColumn ? [identifier(dateColumn.name)] : [];
  for (const [stored, paths] of groups) queries.push(scanFiles(paths, stored, columns, date).sql);
  if (queries.length > 0) return { sql: unionAll(queries), columns };
  const noDate = dateColumn ? [`null::${dateColumn.format === undefined ? 'date' : 'varchar'} as ${date[0]}`] : [];
  return { sql: scanFiles([], [], columns, noDate).sql, columns };
}
