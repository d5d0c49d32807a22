/** A table's write mode and storage. */
import { formatDay } from '../../calendar/pattern.js';
import { sameName } from '../../model/column-type.js';
import type { Contract, TableStorage, WriteMode } from '../../model/contract.js';
import type { DateColumn } from '../../model/pipeline.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import type { JobCode } from '../code/job-code.js';
import type { Site } from '../problems.js';
import type { WrittenStorage, WrittenWrite } from '../schema/write.js';
import type { Locate } from './locate.js';

const MAX_TAGS = 10;
const BYTES: Readonly<Record<string, number>> = { KB: 2 ** 10, MB: 2 ** 20, GB: 2 ** 30 };

/** Checks how new rows meet the stored ones. It returns nothing for a table that replaces them. */
export async function resolveWrite(
  written: WrittenWrite | undefined,
  { incremental, contract }: { incremental: boolean; contract?: Contract },
  code: JobCode,
  site: Site,
): Promise<WriteMode | undefined> {
  written ??= { mode: incremental ? 'append' : 'replace' };
  const { mode } = written;
  if (mode === 'replace') {
    if (incremental) site.report('Only the newest rows of an incremental load would be left.', 'Append or merge.');
    return undefined;
  }
  code.essence.push({ write: { ...written, deleteWhere: undefined } });
  if (written.mode !== 'merge') return { mode: written.mode as 'append' | 'append-changed' };
  return resolveMerge(written, contract, code, site);
}

async function resolveMerge(
  written: Extract<WrittenWrite, { mode: 'merge' }>,
  contract: Contract | undefined,
  code: JobCode,
  site: Site,
): Promise<WriteMode> {
  const { keys, orderBy, scd, deleteWhere, include, exclude = [] } = written;
  if (scd === 2 && orderBy === undefined)
    site.report('A history needs a column that orders the changes.', 'Add orderBy. It may be the date of the input.');
  for (const key of ['validFrom', 'validTo'].filter((name) => scd !== 2 && name in written))
    site.at(key).report('Only a history has this column.', 'Set scd: 2, or remove it.');
  if (include && exclude.length > 0) site.at('exclude').report('This cannot go with include.', 'Keep one of the two.');
  for (const name of [...keys, ...(orderBy === undefined ? [] : [orderBy])]) {
    if (exclude.some((other) => sameName(other, name)))
      site.at('exclude').report(`The merge needs ${name}.`, 'Do not exclude it.');
    if (contract?.protections.some(({ column, method }) => method === 'encrypt' && sameName(column, name)))
      site.report(`${name} is encrypted, so its values can be neither matched nor ordered.`, 'Hash a key instead.');
  }
  return {
    mode: 'merge',
    keys,
    orderBy,
    deleteWhere:
      deleteWhere === undefined ? undefined : await code.expression(deleteWhere, site.at('deleteWhere'), 'delete'),
    nullKeys: written.nullKeys ?? 'fail',
    ignoreNulls: written.ignoreNulls ?? false,
    snapshot: written.snapshot,
    include,
    exclude,
    history: scd === 2 ? { from: written.validFrom ?? 'valid_from', to: written.validTo ?? 'valid_to' } : undefined,
  };
}

/** The column in which a dated table holds each partition's date. A whole table has none. */
export function resolveDateColumn(storage: WrittenStorage, dated: boolean, site: Site): DateColumn | undefined {
  if (!dated) {
    for (const key of ['dateColumn', 'dateFormat'].filter((name) => name in storage))
      site.at(key).report('A whole table has no date column.', 'Remove this key.');
    return undefined;
  }
  const format = storage.dateFormat === 'yyyy-MM-dd' ? undefined : storage.dateFormat;
  if (format !== undefined) site.at('dateFormat').attempt(() => formatDay(SAMPLE_DAY, format));
  const name = storage.dateColumn ?? 'info_date';
  if (sameName(name, 'v')) site.at('dateColumn').report('"v" names the version folders.', 'Choose another name.');
  return { name, format };
}

/** Checks how a table is stored. `written` holds the table's own settings, laid over the pipeline's. */
export function resolveStorage(
  written: WrittenStorage,
  dateColumn: DateColumn | undefined,
  locate: Locate,
  site: Site,
): TableStorage {
  const { format = 'parquet', location, compression, sortBy, fileSize, partitionBy } = written;
  const tags = [
    ...Object.entries(written.tags ?? {}),
    ...Object.entries(written.access ?? {}).map(([key, value]) => [`access_${key}`, value] as const),
  ].map(([key, value]) => [key, String(value)] as const);
  if (tags.length > MAX_TAGS) site.report(`An S3 object has at most ${MAX_TAGS} tags.`, 'Remove some.');
  for (const [key] of tags.filter(([, value]) => !/^[\p{L}\p{N} +=._:/@-]{0,256}$/u.test(value)))
    site.report(
      `S3 does not allow the value of the tag ${key}.`,
      'Use at most 256 letters, digits and + - = . _ : / @',
    );
  for (const name of partitionBy?.filter(
    (one) => !/^[A-Za-z]\w*$/.test(one) || /^v$/i.test(one) || sameName(one, dateColumn?.name ?? ''),
  ) ?? [])
    site
      .at('partitionBy')
      .report(`"${name}" cannot name further folders.`, 'Use a plain name, other than v and the date.');
  return {
    format,
    location: location === undefined ? undefined : locate(location, site.at('location'), { isRecorded: true }),
    compression,
    sortBy: sortBy?.map((item) => ({ column: item.replace(/ (asc|desc)$/i, ''), descending: / desc$/i.test(item) })),
    fileBytes: fileSize === undefined ? undefined : parseInt(fileSize) * (BYTES[fileSize.slice(-2)] ?? 1),
    partitionBy,
    tags: tags.length > 0 ? Object.fromEntries(tags) : undefined,
  };
}
