/** Makes a table's Delta log say what the ledger says, with one commit. The ledger decides; the log only follows. */
import { randomUUID } from 'node:crypto';
import { commentOn, type TableState } from '../../catalog/catalog.js';
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { chunks } from '../../common/limit.js';
import { dateValue, tableFolder, versionFolder } from '../../lake/layout.js';
import { untilWritten } from '../../ledger/records.js';
import { findByName, type Column } from '../../model/column-type.js';
import type { Table } from '../../model/pipeline.js';
import { sameColumns } from '../../plan/schema.js';
import { isDate } from '../../plan/state.js';
import { Scratch } from '../../platform/scratch.js';
import type { Storage } from '../../storage/storage.js';
import type { Engine } from '../duckdb/engine.js';
import { scanFiles, writeParquet } from '../duckdb/relation.js';
import { LOG, logFile, toLines, type Action, type Add, type Metadata, type Protocol } from './actions.js';
import { writeCheckpoint } from './checkpoint.js';
import { deltaSchema, hasWallClock } from './schema.js';
import { readSnapshot, Replay } from './snapshot.js';
import { describeParts } from './statistics.js';
import type { DeltaPlace, Snapshot } from './table.js';

const CHECKPOINT_EVERY = 10;
const MAX_LOSSES = 20;

const PLAIN: Protocol = { minReaderVersion: 1, minWriterVersion: 2 };
const WITH_WALL_CLOCK: Protocol = {
  minReaderVersion: 3,
  minWriterVersion: 7,
  readerFeatures: ['timestampNtz'],
  writerFeatures: ['timestampNtz'],
};

/** A file that the log should list. */
interface Wanted {
  /** The path is relative to the lake, and the URI to the table. */
  readonly path: string;
  readonly uri: string;
  readonly partitionValues: Record<string, string>;
  /** The part of which it is a copy in the table's types. */
  readonly copyOf?: { readonly path: string; readonly stored: readonly Column[]; readonly target: readonly Column[] };
}

function uriOf({ folder }: DeltaPlace, path: string): string {
  return encodeURI(path.slice(folder.length)).replace(/[#?+:]/g, encodeURIComponent);
}

/**
 * A version is listed as a copy where readers could not take it as it is. Some fail on a file whose types are narrower
 * than the table's, or take the date column from the file, and some cannot follow a path out of the table's folder.
 * The copy lies in the version's folder, so that it is cleaned away with it, or where that would be if it were new.
 */
function wantedFiles(place: DeltaPlace, table: Table, { columns, current }: TableState): Wanted[] {
  const { dateColumn } = table;
  return [...current].flatMap(([key, version]) => {
    const partitionValues = dateColumn && isDate(key) ? { [dateColumn.name]: dateValue(dateColumn, key) } : {};
    const stored = version.columns.filter(({ type }) => type !== 'null');
    const target = stored.map((own) => findByName(columns, own.name) ?? own).map(({ name, type }) => ({ name, type }));
    const inside = version.folder?.startsWith(place.folder);
    const asItIs = inside && sameColumns(stored, target) && version.dateColumn?.format === dateColumn?.format;
    const folder = inside ? version.folder : versionFolder(table, key, version.id);
    return version.parts.map((part) => {
      const own = `${version.folder}/${part}`;
      const path = asItIs ? own : `${folder}/_${digest([part, target])}.delta`;
      const copyOf = asItIs ? undefined : { path: own, stored, target };
      return { path, uri: uriOf(place, path), partitionValues, copyOf };
    });
  });
}

async function makeCopy(place: DeltaPlace, { path, copyOf }: Wanted, table: Table): Promise<void> {
  const { storage, engine } = place;
  if (!copyOf || (await storage.changeToken(path)) !== undefined) return;
  const scratch = new Scratch();
  try {
    const rows = scanFiles([await storage.fetch(copyOf.path, scratch)], copyOf.stored, copyOf.target);
    const staged = await storage.stage(path, scratch, place.tags);
    await engine.withSession(table, (session) => writeParquet(session, rows, staged.localPath));
    await staged.publish();
  } finally {
    await scratch.remove();
  }
}

function headerActions(table: Table, { columns }: TableState, before: Snapshot | undefined, now: number): Action[] {
  const { dateColumn } = table;
  const date = dateColumn ? [{ name: dateColumn.name, type: dateColumn.format === undefined ? 'date' : 'string' }] : [];
  const schema = deltaSchema([...columns.filter(({ name }) => !findByName(date, name)), ...date], (name) =>
    commentOn(table, name),
  );
  const metaData: Metadata = {
    id: before?.metaData.id ?? randomUUID(),
    name: table.name,
    description: table.description,
    format: { provider: 'parquet', options: {} },
    // A table that has lost its last partition keeps its columns.
    schemaString: columns.length === 0 && before ? before.metaData.schemaString : JSON.stringify(schema),
    partitionColumns: columns.length === 0 && before ? before.metaData.partitionColumns : date.map(({ name }) => name),
    configuration: {},
    createdTime: before?.metaData.createdTime ?? now,
  };
  const essence = (of?: Metadata): string => digest([of?.description ?? '', of?.schemaString, of?.partitionColumns]);
  const protocol = hasWallClock(schema) ? WITH_WALL_CLOCK : PLAIN;
  return [
    ...(protocol.minReaderVersion > (before?.protocol.minReaderVersion ?? 0) ? [{ protocol }] : []),
    ...(essence(metaData) === essence(before?.metaData) ? [] : [{ metaData }]),
  ];
}

async function fileActions(
  place: DeltaPlace,
  table: Table,
  state: TableState,
  before: Snapshot | undefined,
  now: number,
): Promise<Action[]> {
  const wanted = new Map(wantedFiles(place, table, state).map((file) => [decodeURIComponent(file.uri), file]));
  const actions: Action[] = [...(before?.files ?? [])]
    .filter(([key]) => !wanted.has(key))
    .map(([, { path, deletionVector, partitionValues, size }]) => ({
      remove: {
        ...{ path, deletionVector: deletionVector ?? undefined, deletionTimestamp: now, dataChange: true },
        ...{ extendedFileMetadata: true, partitionValues, size },
      },
    }));
  const added = [...wanted].flatMap(([key, file]) =>
    digest(before?.files.get(key)?.partitionValues ?? null) === digest(file.partitionValues) ? [] : file,
  );
  for (const file of added) await makeCopy(place, file, table);
  for (const some of chunks(added, 100)) {
    const described = await describeParts(
      place,
      some.map(({ path }) => path),
      state.columns.filter(({ name }) => name !== table.dateColumn?.name),
    );
    const adds = some.map(
      ({ uri, partitionValues }, i) =>
        ({ path: uri, partitionValues, modificationTime: now, dataChange: true, ...described[i] }) as Add,
    );
    actions.push(...adds.map((add) => ({ add })));
  }
  return actions;
}

/** Returns the state that the log now shows, or nothing if another writer took the version. */
async function attempt(
  place: DeltaPlace,
  table: Table,
  read: () => Promise<TableState>,
  now: number,
): Promise<TableState | undefined> {
  // The log is read first. The state is then at least as new, so a commit that follows that log never puts an older one over it.
  const before = await readSnapshot(place).catch((error: unknown) => {
    // A table's own location is made by the first file that is written there.
    if (error instanceof HeadraceError && error.code === 'SOURCE_MISSING') return undefined;
    throw error;
  });
  const state = await read();
  if (!before && state.columns.length === 0) return state;
  const actions = [
    ...headerActions(table, state, before, now),
    ...(await fileActions(place, table, state, before, now)),
  ];
  const version = (before?.version ?? -1) + Number(actions.length > 0);
  if (actions.length > 0) {
    const commitInfo = { timestamp: now, operation: 'WRITE', operationParameters: {}, engineInfo: 'Headrace' };
    const path = `${place.folder}${LOG}/${logFile(version, 'json')}`;
    if (!(await place.storage.create(path, toLines([{ commitInfo }, ...actions]), place.tags))) return undefined;
  }
  if (before && version - before.checkpoint >= CHECKPOINT_EVERY)
    await writeCheckpoint(place, { ...before, ...new Replay(before).apply(actions), version }, now);
  return state;
}

/** Commits the ledger's present state, which `read` gives, and returns the state that the log now shows. */
export async function commitDelta(
  { lake, engine, now }: { lake: Storage; engine: Engine; now: () => Date },
  table: Table,
  read: () => Promise<TableState>,
): Promise<TableState> {
  const { tags } = table.storage;
  let losses = 0;
  return untilWritten(() => {
    if (losses++ === MAX_LOSSES)
      throw new HeadraceError('CONTENDED', {
        message: `Other writers kept changing the Delta log of ${table.name}.`,
        hint: 'Only Headrace may write to this table. The next run publishes it again.',
      });
    const place = { storage: lake, folder: `${tableFolder(table)}/`, engine, scratch: new Scratch(), tags };
    return attempt(place, table, read, now().getTime()).finally(() => place.scratch.remove());
  });
}

/** Deletes the log of the table in `folder`, and leaves its data files. */
export function removeLog(lake: Storage, folder: string): Promise<void> {
  return lake.removeFolder(`${folder}/${LOG}`);
}
