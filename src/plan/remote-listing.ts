/** Turns the answers of a source that holds rows into a listing: on each date, one item whose change token follows the rows. */
import type { RemoteSource } from '../model/source.js';
import type { Listing } from './decision.js';
import { resumesFrom, type Look } from './remote-dates.js';
import type { Scope } from './scope.js';
import {
  emptyPartition,
  lastSeen,
  remoteReadOf,
  type Partition,
  type PartitionKey,
  type Partitions,
  type SeenFile,
} from './state.js';

/** What a source has said about one date. */
export interface RemoteAnswer {
  /** It differs when the rows do. */
  readonly changeToken: string;
  /** Whether there are no rows, if that is known without loading them. */
  readonly isEmpty?: boolean;
}

/** What a run has found out. A date that was asked about has no answer if the source cannot tell. */
export interface RemoteAnswers {
  readonly looks: ReadonlyMap<PartitionKey, Look>;
  readonly answers: ReadonlyMap<PartitionKey, RemoteAnswer | undefined>;
  /** Whether the source was asked at all. */
  readonly wasAsked: boolean;
}

/** The change token of rows that nobody has asked about. It differs from every real one. */
const UNKNOWN = '?';

/** Where a source is watched from. After a rollback that is where it was last seen, though it is loaded from the version. */
export function watchedFrom(source: RemoteSource, partitions: Partitions, key: PartitionKey): SeenFile | undefined {
  return remoteReadOf(lastSeen(resumesFrom(source, partitions, key)));
}

/** Whether a version holds rows that the source was to have still. An incremental source is expected to have moved on. */
function hadRows({ incremental }: RemoteSource, { version }: Partition): boolean {
  return version !== undefined && !incremental && (remoteReadOf(version.basis) ?? version).rows > 0;
}

/** Whether a date for which the source has nothing needs a task, to fail it or to store it as empty. */
function emptinessMatters(source: RemoteSource, partition: Partition, isForced: boolean): boolean {
  const { minRows, onNoData } = source;
  if (!partition.version) return !partition.skipped && (minRows !== undefined || onNoData !== 'wait');
  return (
    hadRows(source, partition) && (minRows !== undefined || onNoData === 'fail' || (onNoData === 'empty' && isForced))
  );
}

/** Whether the source has no rows for a date, or none beyond the position that it would go on from. */
function hasNothingNew(
  source: RemoteSource,
  partition: Partition,
  partitions: Partitions,
  found: RemoteAnswers,
): boolean {
  const answer = found.answers.get(partition.key);
  if (answer?.isEmpty ?? (!found.wasAsked && partition.noData)) return true;
  const watched = answer && !partition.version ? watchedFrom(source, partitions, partition.key) : undefined;
  return watched !== undefined && watched.changeToken === answer?.changeToken;
}

/** The listing, and the dates whose loaded rows the source no longer has. */
export function remoteListing(
  source: RemoteSource,
  partitions: Partitions,
  found: RemoteAnswers,
  scope: Scope,
): { listing: Listing; emptied: PartitionKey[] } {
  const listing = new Map<PartitionKey, SeenFile[]>();
  const emptied: PartitionKey[] = [];
  for (const key of found.looks.keys()) {
    const partition = partitions.get(key) ?? emptyPartition(key);
    const last = remoteReadOf(lastSeen(partition));
    const list = (changeToken: string | undefined): void => {
      if (changeToken !== undefined) listing.set(key, [{ path: source.name, changeToken, position: last?.position }]);
    };
    const isReloaded = scope.reloads && partition.version !== undefined;
    const isQuiet =
      !isReloaded &&
      hasNothingNew(source, partition, partitions, found) &&
      !emptinessMatters(source, partition, scope.forces(key));
    if (!isQuiet) list((found.answers.get(key) ?? last)?.changeToken ?? (partition.version ? undefined : UNKNOWN));
    else if (hadRows(source, partition)) emptied.push(key);
    else if (partition.version) list(last?.changeToken);
  }
  return { listing, emptied };
}
