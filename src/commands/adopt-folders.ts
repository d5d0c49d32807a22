/** Finds the dates in another tool's table: a folder `<date column>=<date>` of Parquet files for each. */
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { isDay, type Day } from '../calendar/day.js';
import { HeadraceError, usageError } from '../common/errors.js';
import { abridge, groupBy } from '../common/words.js';
import { FilePattern } from '../model/file-pattern.js';
import { inBucket } from '../model/location.js';
import type { DateColumn } from '../model/pipeline.js';
import type { Workspace } from '../run/workspace.js';
import type { Storage, StoredFile } from '../storage/storage.js';

export interface DateFolder {
  /** As people would open it. */
  readonly url: string;
  /** The date column's name there. */
  readonly column: string;
  readonly date: Day | undefined;
  readonly files: readonly StoredFile[];
  /** Why its files are not all of its rows, or may not be. */
  readonly flaw?: string;
}

/** Hadoop's tools keep their own files under names like these. */
const HIDDEN = /\/[_.]|_\$folder\$$/;

function dateIn(written: string, { format }: DateColumn): Day | undefined {
  const pattern = format === undefined ? undefined : new FilePattern(`{${format}}`);
  const value = unescape(written);
  if (pattern?.matches(value)) return pattern.dateOf(value);
  return isDay(value) ? value : undefined;
}

function flawOf(all: readonly StoredFile[], data: readonly StoredFile[]): string | undefined {
  if (all.some(({ path }) => path.includes('/_temporary/'))) return 'holds a write that has not finished';
  if (data.some(({ path }) => path.split('/').length > 2)) return 'has further folders';
  return data.length === 0 ? 'holds no data file' : undefined;
}

/** Lists the folders of another tool's table, oldest date first. */
export async function dateFolders(
  workspace: Workspace,
  location: string,
  dateColumn: DateColumn,
): Promise<{ storage: Storage; folders: DateFolder[] }> {
  const url = location.replace(/^s3[an]:/, 's3:');
  if (!inBucket(url) && /^[a-z][\w+]+:\/\//i.test(url))
    throw usageError(`${location} is not a folder or an s3:// URL.`, 'Copy the table to one of those.');
  const storage = workspace.storageAt(inBucket(url) ? url : resolve(url));
  const listed = await storage.list({ folder: '', depth: Infinity, matches: () => true }).catch((error: unknown) => {
    if (!(error instanceof HeadraceError) || error.code !== 'SOURCE_MISSING') throw error;
    throw usageError(error.message, "Give the table's path in the metastore.");
  });
  if (listed.some(({ path }) => path.startsWith('_delta_log/'))) {
    const message = `${location} is a Delta table, whose folders also hold rows that were replaced.`;
    throw usageError(message, 'Load it as a source, with read.format: delta.');
  }
  const inFolders = listed.filter(({ path }) => /^[^/=_.][^/=]*=[^/]+\//.test(path));
  const folders = groupBy(inFolders, ({ path }) => path.slice(0, path.indexOf('/'))).map((all): DateFolder => {
    const [name = '', column = '', value = ''] = /^([^=]+)=([^/]+)/.exec(all[0].path) ?? [];
    const files = all.filter(({ path }) => !HIDDEN.test(path)).sort((a, b) => (a.path < b.path ? -1 : 1));
    return { url: storage.url(name), column, date: dateIn(value, dateColumn), files, flaw: flawOf(all, files) };
  });
  const columns = [...new Set(folders.map(({ column }) => column))];
  if (columns.length !== 1) {
    const found =
      columns.length > 0 ? `has folders of several columns: ${abridge(columns)}` : 'has no folder of a date';
    throw usageError(`${location} ${found}.`, `Give the folder that holds ${dateColumn.name}=2025-03-01 and so on.`);
  }
  return { storage, folders: folders.sort((a, b) => ((a.date ?? '') < (b.date ?? '') ? -1 : 1)) };
}
