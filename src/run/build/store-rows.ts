/** Writes a version's rows as its table's storage settings ask. */
import { readdir, stat } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { groupBy } from '../../common/words.js';
import type { Table } from '../../model/pipeline.js';
import { scanFiles, writeParquet, type Relation } from '../../engines/duckdb/relation.js';
import type { Draft } from '../../lake/draft.js';
import { partName } from '../../lake/layout.js';
import { requireColumns } from '../../transforms/shaping.js';
import { spill, stampOf, writing, type Rows, type StoredRows } from './rows.js';
import type { TaskContext } from '../task.js';

const MOST_FOLDERS = 1000;

/** Whether rows can be stored in whatever files and order they come. */
export function hasPlainLayout({ storage }: Table): boolean {
  return !storage.sortBy && !storage.partitionBy && !storage.fileBytes;
}

/** Differs when the same rows would be stored differently. */
export function layoutOf(table: Table): string | undefined {
  const { compression, sortBy, partitionBy, fileBytes, location, tags } = table.storage;
  if (hasPlainLayout(table) && !compression && !location && !tags) return undefined;
  return digest({ compression, sortBy, partitionBy, fileBytes, location, tags });
}

async function filesIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return paths.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
}

/** DuckDB cannot sort rows while it splits them into folders, so that is done first. */
async function inFolders(table: Table, context: TaskContext, given: Rows): Promise<[string, Relation][]> {
  const { session, scratch } = context;
  const by = table.storage.partitionBy?.map(identifier).join(', ');
  if (by === undefined) return [['', given]];
  const rows = await spill(given, context);
  if (rows.count === 0) return [];
  if ((await session.count(`select distinct ${by} from (${rows.sql})`)) > MOST_FOLDERS) {
    throw new HeadraceError('LIMIT_EXCEEDED', {
      message: `storage.partitionBy would make more than ${MOST_FOLDERS} folders in one version.`,
      hint: 'Partition by columns with fewer values, or use sortBy.',
    });
  }
  const root = scratch.file('folders');
  // A column without values has no type, and would be left out of the files.
  const typed = rows.columns.map((column) => (column.type === 'null' ? { ...column, type: 'string' } : column));
  const options = `partition_by (${by}), write_partition_columns true`;
  await writeParquet(session, scanFiles(rows.files, rows.columns, typed), root, undefined, options);
  return groupBy(await filesIn(root), dirname).map((paths) => [
    `${relative(root, dirname(paths[0])).split(sep).join('/')}/`,
    scanFiles(paths, rows.columns),
  ]);
}

/** DuckDB's own limit on a file's size loses the order of rows. So they are written once, to see how large they are. */
async function bySize({ files: [path = ''], count, columns }: StoredRows, bytes: number): Promise<Relation[]> {
  const each = Math.ceil(count / Math.ceil((await stat(path)).size / bytes));
  return Array.from({ length: count && Math.ceil(count / each) }, (_, i) => ({
    sql: `${scanFiles([path], columns).sql} limit ${each} offset ${i * each}`,
    columns,
  }));
}

/** Parts are numbered from `first`. */
export async function storeRows(
  table: Table,
  context: TaskContext,
  draft: Draft,
  rows: Rows,
  first = 0,
): Promise<{ parts: string[]; rows: number }> {
  const { session } = context;
  const { sortBy = [], partitionBy = [], fileBytes } = table.storage;
  const stamp = stampOf(table, context);
  const parts: string[] = [];
  const nextName = (folder = ''): string => folder + partName.rows(first + parts.length);
  if (rows.files && rows.count !== undefined && hasPlainLayout(table)) {
    for (const path of rows.count > 0 ? rows.files : []) parts.push(await draft.adopt(nextName(), path));
    return { parts, rows: rows.count };
  }
  if (rows.columns.length === 0) return { parts, rows: 0 };

  requireColumns(
    'storage',
    [...sortBy.map(({ column }) => column), ...partitionBy],
    rows.columns.map(({ name }) => name),
  );
  const order = sortBy.map(({ column, descending }) => `${identifier(column)} ${descending ? 'desc' : 'asc'}`);
  let total = 0;
  for (const [folder, some] of await inFolders(table, context, rows)) {
    const sorted = order.length > 0 ? { ...some, sql: `from (${some.sql}) order by ${order.join(', ')}` } : some;
    for (const piece of fileBytes
      ? await bySize(await spill({ sql: sorted.sql, columns: sorted.columns }, context, stamp), fileBytes)
      : [sorted]) {
      const name = nextName(folder);
      const count = await writing(writeParquet(session, piece, await draft.write(name), stamp));
      total += count;
      if (count === 0) await draft.drop(name);
      else parts.push(name);
    }
  }
  return { parts, rows: total };
}
