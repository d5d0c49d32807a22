/** Keeps count of the rows that a file's earlier batches rejected and dropped, for as long as their good rows stay. */
import { identifier, literal } from '../../common/sql.js';
import { readParquet } from '../../engines/duckdb/relation.js';
import { unionAll } from '../../engines/duckdb/scan.js';
import { partName } from '../../lake/layout.js';
import type { LoadedFile, Version } from '../../plan/state.js';
import { BATCH } from '../../transforms/changes.js';
import type { Feed } from './batches.js';
import { isAmong } from './change-log.js';
import type { Target } from './target.js';

/** The files of the current version whose batches stay, although no file of the new version stands for them. */
export function supersededFiles(before: Version | undefined, { retracted, files = [] }: Feed): LoadedFile[] {
  if (!before?.log || retracted === 'all') return [];
  const present = new Set(files.map(({ batch }) => batch));
  return before.basis.files.filter(({ batch }) => batch !== undefined && !present.has(batch) && !retracted.has(batch));
}

/** Writes the rejected rows of all superseded batches into the target's draft, and returns their number, if there are any. */
export async function storeEarlierRejects(
  { partition, draft, tools }: Target,
  feed: Feed,
): Promise<number | undefined> {
  const { version } = partition;
  if (!version || feed.retracted === 'all') return undefined;
  const read = async (name: string): Promise<string> =>
    readParquet([await tools.workspace.lake.fetch(`${version.folder}/${name}`, tools.scratch)]);
  const queries = version.log?.rejected
    ? [`from ${await read(partName.earlierRejected)} where not ${isAmong(feed.retracted)}`]
    : [];
  for (const { path, part, batch = '' } of supersededFiles(version, feed).filter(({ rejected }) => rejected > 0))
    queries.push(`select ${literal(path)} as _file, _line, _reason, _record, ${literal(batch)} as ${identifier(BATCH.name)}
      from ${await read(partName.rejected(part))}`);
  const rows = queries.length > 0 ? await tools.session.count(unionAll(queries)) : 0;
  if (rows === 0) return undefined;
  const path = await draft.write(partName.earlierRejected);
  await tools.session.run(`copy (${unionAll(queries)}) to ${literal(path)} (format parquet, use_tmp_file false)`);
  return rows;
}
