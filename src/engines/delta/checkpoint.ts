/** A checkpoint is a table's whole state in Parquet, one action a row, so that a reader need not replay every commit. */
import { writeFile } from 'node:fs/promises';
import { literal } from '../../common/sql.js';
import { pathLiteral, readParquet } from '../duckdb/relation.js';
import { LOG, logFile, toLines, type Action } from './actions.js';
import type { DeltaPlace, Snapshot } from './table.js';

/** Delta's default for how long a removed file is remembered. */
const TOMBSTONE_MS = 7 * 24 * 3600 * 1000;

const MAP = 'map(varchar, varchar)';
const COLUMNS = {
  txn: 'struct(appId varchar, version bigint, lastUpdated bigint)',
  add: `struct(path varchar, partitionValues ${MAP}, size bigint, modificationTime bigint, dataChange boolean, stats varchar)`,
  remove: 'struct(path varchar, deletionTimestamp bigint, dataChange boolean)',
  metaData: `struct(id varchar, name varchar, description varchar, format struct(provider varchar, options ${MAP}),
    schemaString varchar, partitionColumns varchar[], configuration ${MAP}, createdTime bigint)`,
  protocol: 'struct(minReaderVersion int, minWriterVersion int, readerFeatures varchar[], writerFeatures varchar[])',
};

/** Yields the actions in these Parquet files of a checkpoint. */
export async function* readCheckpoint(
  { storage, scratch, engine }: DeltaPlace,
  parts: readonly string[],
): AsyncGenerator<Action> {
  for (const part of parts) {
    const file = readParquet([await storage.fetch(part, scratch)]);
    const rows = await engine.withSession({ timezone: 'UTC' }, (session) =>
      session.rows(`select to_json(q)::varchar as action
        from (select columns('^(protocol|metaData|add|remove|sidecar)$') from ${file}) q`),
    );
    // Parsed statistics may hold numbers that JSON has no way to write.
    for (const { action } of rows)
      yield JSON.parse(
        (action as string).replace(/("(?:[^"\\]|\\.)*")|NaN|-?Infinity/g, (_, text?: string) => text ?? 'null'),
      ) as Action;
  }
}

/** Writes a snapshot as a checkpoint, and points `_last_checkpoint` at it. */
export async function writeCheckpoint(place: DeltaPlace, snapshot: Snapshot, now: number): Promise<void> {
  const { storage, folder, scratch, engine, tags } = place;
  const { version, protocol, metaData, files, removed } = snapshot;
  const actions: Action[] = [
    { protocol },
    { metaData },
    ...[...files.values()].map((add) => ({ add: { ...add, dataChange: false } })),
    ...[...removed.values()]
      .filter(({ deletionTimestamp }) => (deletionTimestamp ?? 0) > now - TOMBSTONE_MS)
      .map((remove) => ({ remove: { ...remove, dataChange: false } })),
  ];
  const lines = scratch.file('jsonl');
  await writeFile(lines, toLines(actions));
  const types = Object.entries(COLUMNS).map(([name, type]) => `${literal(name)}: ${literal(type)}`);
  const rows = `from read_json(${pathLiteral(lines)}, format = 'newline_delimited', columns = {${types.join(', ')}})`;
  const checkpoint = await storage.stage(`${folder}${LOG}/${logFile(version, 'checkpoint.parquet')}`, scratch, tags);
  await engine.withSession({ timezone: 'UTC' }, (session) =>
    session.run(`copy (${rows}) to ${literal(checkpoint.localPath)} (format parquet, use_tmp_file false)`),
  );
  await checkpoint.publish();

  // The pointer is only a hint at where to start listing, so it does no harm if a slower writer puts an older one back.
  const pointer = await storage.stage(`${folder}${LOG}/_last_checkpoint`, scratch, tags);
  await writeFile(pointer.localPath, JSON.stringify({ version, size: actions.length }));
  await pointer.publish();
}
