import { statSync } from 'node:fs';
import { unescape } from 'node:querystring';
import { findByName } from '../../../model/column-type.js';
import { withConstants, type Constant } from '../../records/added-columns.js';
import { NO_RECORDS, type FileToRead, type Records } from '../format.js';
import { readParquetFile } from '../parquet/read.js';

/** The folders of the form `key=value`, less those that the file holds as columns anyway. */
function folderValues(path: string, { columns }: Records): Constant[] {
  return [...path.matchAll(/([^/=]+)=([^/]*)\//g)]
    .map(([, key = '', value = '']): Constant => [
      unescape(key),
      value === '__HIVE_DEFAULT_PARTITION__' ? null : unescape(value),
    ])
    .filter(([name]) => !findByName(columns, name));
}

/** Reads one file of a Hive table, and adds a column for each of its partition folders. */
export async function readHive(file: FileToRead): Promise<Records> {
  // Spark leaves an empty file for a partition without rows.
  if (statSync(file.path).size === 0) return NO_RECORDS;
  const records = await readParquetFile(file);
  return withConstants(file.name, records, folderValues(file.name, records));
}
