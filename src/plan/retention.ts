/** Decides what `clean` removes of one table. */
import { addDays, type Day } from '../calendar/day.js';
import { remoteSourceOf, type Table } from '../model/pipeline.js';
import { sharesPosition } from '../model/source.js';
import {
  currentVersions,
  isDate,
  isSettled,
  type Partition,
  type PartitionKey,
  type Partitions,
  type Version,
} from './state.js';

/** The dates that are older than the table's `retain`, and have not expired yet. */
export function expiredKeys(table: Table, partitions: Partitions, today: Day): Set<PartitionKey> {
  if (table.retainDays === undefined) return new Set();
  const oldest = addDays(today, 1 - table.retainDays);
  const source = remoteSourceOf(table);
  // The next load goes on from the position of the newest partition, so that stays.
  const needed = source && sharesPosition(source) ? currentVersions(partitions, true).at(-1)?.[0] : undefined;
  const old = [...partitions.values()].filter(({ key }) => isDate(key) && key < oldest && key !== needed);
  return new Set(old.filter((partition) => isSettled(partition) && !partition.expired).map(({ key }) => key));
}

/** The versions that have not been current since `cutoff`. */
export function supersededVersions(partition: Partition, versions: readonly Version[], cutoff: number): Version[] {
  return versions.filter(({ id, number }) => {
    const successors = versions.filter((other) => other.number === number + 1 || other.replaced === number);
    const times = [...successors, ...(successors.length > 0 ? [] : versions)].map(({ builtAt }) => builtAt);
    const since = Math.max(...[...times, partition.amendedAt].map((time) => Date.parse(time ?? '') || 0));
    return id !== partition.version?.id && since <= cutoff;
  });
}
