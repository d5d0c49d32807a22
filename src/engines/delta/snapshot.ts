/** Replays a Delta log, ours or another writer's, to the table's present state. */
import { readFile } from 'node:fs/promises';
import { HeadraceError, messageOf } from '../../common/errors.js';
import { chunks } from '../../common/limit.js';
import { LOG, logFile, type Action, type Add, type Metadata, type Protocol, type Remove } from './actions.js';
import { readCheckpoint } from './checkpoint.js';
import type { DeltaPlace, Snapshot } from './table.js';

/** Those that are read, and those that are refused only where a file or a column really uses them. */
const KNOWN_FEATURES = [
  ...['columnMapping', 'timestampNtz', 'typeWidening', 'typeWidening-preview', 'vacuumProtocolCheck'],
  ...['deletionVectors', 'v2Checkpoint', 'variantType', 'variantType-preview'],
];

const ENTRY = /\/(\d{20})\.(?:(json)|checkpoint(?:\.\d{10}\.(\d{10})|\.[\da-f-]{36})?\.(?:parquet|json))$/;

/** The error for a table that uses something which Headrace does not read. */
export function unsupportedFeature(
  { storage, folder }: Pick<DeltaPlace, 'storage' | 'folder'>,
  what: string,
): HeadraceError {
  return new HeadraceError('BAD_FILE', {
    message: `The Delta table ${storage.url(folder)} uses ${what}, which Headrace cannot read.`,
    hint: 'Have its writer drop the feature, or export the table without it. What was loaded from it is kept.',
  });
}

function damaged({ storage, folder }: DeltaPlace, problem: string): HeadraceError {
  return new HeadraceError('BAD_FILE', {
    message: `The Delta log ${storage.url(folder + LOG)} ${problem}.`,
    hint: 'Restore it. If it is that of a Headrace table, delete the whole log instead: the next change starts a new one.',
  });
}

function keyOf({ path, deletionVector: vector }: Add | Remove): string {
  const file = decodeURIComponent(path);
  return vector ? [file, vector.storageType, vector.pathOrInlineDv, vector.offset ?? ''].join('\0') : file;
}

/** A table's state as its actions are applied, oldest first. */
export class Replay {
  protocol?: Protocol;
  metaData?: Metadata;
  readonly files: Map<string, Add>;
  readonly removed: Map<string, Remove>;

  constructor(from?: Snapshot) {
    this.protocol = from?.protocol;
    this.metaData = from?.metaData;
    this.files = new Map(from?.files);
    this.removed = new Map(from?.removed);
  }

  /** The actions of one commit have no order, so a file that is both removed and added stays. */
  apply(actions: readonly Action[]): this {
    for (const { remove } of actions) {
      if (!remove) continue;
      this.files.delete(keyOf(remove));
      this.removed.set(keyOf(remove), remove);
    }
    for (const { protocol, metaData, add } of actions) {
      this.protocol = protocol ?? this.protocol;
      this.metaData = metaData ?? this.metaData;
      if (!add) continue;
      this.files.set(keyOf(add), add);
      this.removed.delete(keyOf(add));
    }
    return this;
  }
}

interface Segment {
  readonly checkpoint?: { readonly version: number; readonly parts: readonly string[] };
  readonly version: number;
}

/** The newest checkpoint of which every part is there, and the newest version. */
function segmentOf(paths: readonly string[]): Segment {
  const groups = new Map<string, string[]>();
  let version = -1;
  let checkpoint: Segment['checkpoint'];
  for (const path of paths) {
    const [, number, commit, parts] = ENTRY.exec(`/${path}`) ?? [];
    version = Math.max(version, Number(number));
    if (commit) continue;
    const key = parts === undefined ? path : number + parts;
    const group = [...(groups.get(key) ?? []), path];
    groups.set(key, group);
    if (group.length === Number(parts ?? 1)) checkpoint = { version: Number(number), parts: group };
  }
  return { checkpoint, version };
}

async function readCommit(place: DeltaPlace, path: string): Promise<Action[]> {
  const lines = (await readFile(await place.storage.fetch(path, place.scratch), 'utf8')).split('\n');
  try {
    return lines.filter((line) => line.trim()).map((line) => JSON.parse(line) as Action);
  } catch (error) {
    throw damaged(place, `has a damaged commit, ${path.slice(-25)} (${messageOf(error)})`);
  }
}

/** Yields a checkpoint's actions. A V2 checkpoint may be JSON, and may name sidecars. */
async function* checkpointActions(place: DeltaPlace, parts: readonly string[]): AsyncGenerator<Action> {
  const sidecars: string[] = [];
  for (const part of parts) {
    for await (const action of part.endsWith('.json') ? await readCommit(place, part) : readCheckpoint(place, [part])) {
      if (action.sidecar) sidecars.push(decodeURIComponent(action.sidecar.path).replace(/.*[\\/]/s, ''));
      else yield action;
    }
  }
  yield* readCheckpoint(
    place,
    sidecars.map((name) => `${place.folder}${LOG}/_sidecars/${name}`),
  );
}

/** Reads a table's present state, if it has a log. It fails rather than return a state that it may have misread. */
export async function readSnapshot(place: DeltaPlace): Promise<Snapshot | undefined> {
  const { storage } = place;
  const folder = `${place.folder}${LOG}/`;
  const paths = (await storage.list({ folder, depth: 1, matches: (path) => ENTRY.test(path) })).map(({ path }) => path);
  if (paths.length === 0) return undefined;
  const { checkpoint, version } = segmentOf(paths);
  const first = (checkpoint?.version ?? -1) + 1;
  const commits = Array.from({ length: version + 1 - first }, (_, i) => folder + logFile(first + i, 'json'));
  const listed = new Set(paths);
  for (const path of commits.filter((commit) => !listed.has(commit))) {
    // A listing may pass over a file that was made while it was under way.
    if ((await storage.changeToken(path)) !== undefined) continue;
    throw damaged(place, `lacks ${path.slice(-25)}`);
  }

  const state = new Replay();
  for await (const action of checkpointActions(place, checkpoint?.parts ?? [])) state.apply([action]);
  for (const some of chunks(commits, 16))
    for (const actions of await Promise.all(some.map((path) => readCommit(place, path)))) state.apply(actions);

  const { protocol, metaData, files, removed } = state;
  if (!protocol || !metaData) throw damaged(place, 'does not say what the table is');
  if (protocol.minReaderVersion > 3) throw unsupportedFeature(place, `reader version ${protocol.minReaderVersion}`);
  const unknown = protocol.readerFeatures?.filter((feature) => !KNOWN_FEATURES.includes(feature)) ?? [];
  if (unknown.length > 0) throw unsupportedFeature(place, `the feature ${unknown.join(' and ')}`);
  return { version, checkpoint: checkpoint?.version ?? 0, protocol, metaData, files, removed };
}
