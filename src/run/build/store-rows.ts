/** Writes a version's rows as its table's storage settings ask. */
import { readdir, stat } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { groupBy } from '../../common/words.js';
import { scanFiles, writeParquet, type Relation } from '../../engines/duckdb/relation.js';
import { fetchParts } from '../../engines/duckdb/scan.js';
import { hasPlainLayout, partName, quarantineParts } from '../../lake/layout.js';
import type { Table } from '../../model/pipeline.js';
import { total, type Version } from '../../plan/state.js';
import { requireColumns } from '../../transforms/shaping.js';
import { lakeFiles, type TaskTools } from '../tools.js';
import type { Finished } from './finish-rows.js';
import { spill, together, writing, type Rows, type StoredRows } from './rows.js';
import { partitionDateOf, type BuildOutput, type Target } from './target.js';

const MAX_FOLDERS = 1000;

async function filesIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return paths.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
}

/** DuckDB cannot sort rows while it splits them into folders, so that is done first. */
async function inFolders(table: Table, tools: TaskTools, given: Rows): Promise<[string, Relation][]> {
  const { session, scratch } = tools;
  const by = table.storage.partitionBy?.map(identifier).join(', ');
  if (by === undefined) return [['', given]];
  const rows = await spill(given, tools);
  if (rows.count === 0) return [];
  if ((await session.count(`select distinct ${by} from (${rows.sql})`)) > MAX_FOLDERS) {
    throw new HeadraceError('LIMIT_EXCEEDED', {
      message: `storage.partitionBy would make more than ${MAX_FOLDERS} folders in one version.`,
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

/** Writes rows into the target's draft. The parts are numbered from `first`. */
export async function storeRows(target: Target, rows: Rows, first = 0): Promise<{ parts: string[]; rows: number }> {
  const { table, draft, tools } = target;
  const { session } = tools;
  const { sortBy = [], partitionBy = [], fileBytes } = table.storage;
  const partitionDate = partitionDateOf(target);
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
  for (const [folder, some] of await inFolders(table, tools, rows)) {
    const sorted = order.length > 0 ? { ...some, sql: `from (${some.sql}) order by ${order.join(', ')}` } : some;
    for (const piece of fileBytes
      ? await bySize(await spill({ sql: sorted.sql, columns: sorted.columns }, tools, partitionDate), fileBytes)
      : [sorted]) {
      const name = nextName(folder);
      const count = await writing(writeParquet(session, piece, await draft.write(name), partitionDate));
      total += count;
      if (count === 0) await draft.drop(name);
      else parts.push(name);
    }
  }
  return { parts, rows: total };
}

/** Writes the rows that broke a rule into the target's draft, if there are any. */
export async function storeQuarantine(
  { tools, draft }: Target,
  rows: readonly Relation[],
): Promise<Version['quarantine']> {
  if (rows.length === 0) return undefined;
  const { files, count, columns } = await spill(together(rows), tools);
  if (count === 0) return undefined;
  await draft.adopt(partName.quarantine(0), files[0] as string);
  return { rows: count, columns };
}

/** The quarantined rows of a stored version: one relation, or none. */
export async function quarantineOf(version: Version, tools: TaskTools): Promise<Relation[]> {
  const { folder, quarantine } = version;
  if (!quarantine) return [];
  return [
    scanFiles(await fetchParts({ folder, parts: quarantineParts(version) }, lakeFiles(tools)), quarantine.columns),
  ];
}

/** Stores finished rows. `earlier` is a version whose rows stay, because its files can no longer be read. */
export async function storeFinished(target: Target, finished: Finished, earlier?: Version): Promise<BuildOutput> {
  const { tools } = target;
  const staying = earlier && scanFiles(await fetchParts(earlier, lakeFiles(tools)), earlier.columns);
  const rows = staying ? together([staying, finished.rows]) : finished.rows;
  const quarantined = [
    ...(earlier ? await quarantineOf(earlier, tools) : []),
    ...(finished.quarantine ? [finished.quarantine] : []),
  ];
  return {
    ...(await storeRows(target, rows)),
    columns: rows.columns,
    quarantine: await storeQuarantine(target, quarantined),
    dropped: finished.dropped + (earlier ? earlier.dropped - total(earlier.basis.files, 'dropped') : 0),
    rejected: 0,
    checks: finished.checks,
    files: [],
  };
}

/** The rows that a build has stored in its draft. */
export async function storedRows({ draft }: Target, { parts, columns }: BuildOutput): Promise<Relation> {
  return scanFiles(await Promise.all(parts.map((name) => draft.read(name))), columns);
}
