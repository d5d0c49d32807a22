/** Decides what `clean` removes of one table. */
import { addDays, type Day } from '../calendar/day.js';
import { isIncremental, isUndated } from '../model/remote-source.js';
import type { Table } from '../model/pipeline.js';
import {
  currentVersions,
  isDate,
  isSettled,
  type Partition,
  type Partitions,
  type Slot,
  type Version,
} from './state.js';

export function expiredSlots(table: Table, partitions: Partitions, today: Day): Set<Slot> {
  if (table.retainDays === undefined) return new Set();
  const oldest = addDays(today, 1 - table.retainDays);
  const { source } = table;
  // The next load goes on from the position of the newest partition, so that stays.
  const runsOn = source && source.type !== 'files' && isIncremental(source) && isUndated(source);
  const needed = runsOn ? currentVersions(partitions, true).at(-1)?.[0] : undefined;
  const old = [...partitions.values()].filter(({ slot }) => isDate(slot) && slot < oldest && slot !== needed);
  return new Set(old.filter((partition) => isSettled(partition) && !partition.expired).map(({ slot }) => slot));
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
