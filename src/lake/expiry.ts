/** The lake's own record of a table's expired dates. Without it, a restored ledger would take them for removed. */
import { digest } from '../common/digest.js';
import type { JobId } from '../model/pipeline.js';
import type { Expiry, Partition, PartitionKey } from '../plan/state.js';
import { readOwnJson, writeText } from '../storage/helpers.js';
import type { Storage } from '../storage/storage.js';
import { stateFolder } from './layout.js';

export interface ExpiredDate extends Expiry {
  readonly key: PartitionKey;
  /** How many versions it had had. A later one shows that it has been loaded again. */
  readonly versions: number;
}

function pathOf(table: JobId): string {
  return `${stateFolder(table)}/expired.json`;
}

/** The dates that the lake has on record as expired. */
export async function readExpiry(lake: Storage, table: JobId): Promise<ExpiredDate[]> {
  return (await readOwnJson<ExpiredDate[]>(lake, pathOf(table))) ?? [];
}

/**
 * Records which of a table's partitions have expired. A date that is on record stays there until it has been loaded again
 * or dropped, since a ledger that does not know of it may be an older backup.
 */
export async function recordExpiry(
  lake: Storage,
  table: JobId,
  partitions: Iterable<Partition>,
  dropped: readonly PartitionKey[] = [],
): Promise<void> {
  const recorded = await readExpiry(lake, table);
  const dates = new Map(recorded.filter(({ key }) => !dropped.includes(key)).map((date) => [date.key, date]));
  for (const { key, expired, versions } of partitions) {
    if (expired) dates.set(key, { key, ...expired, versions });
    else if (versions > (dates.get(key)?.versions ?? Infinity)) dates.delete(key);
  }
  if (digest([...dates.values()]) !== digest(recorded))
    await writeText(lake, pathOf(table), JSON.stringify([...dates.values()]));
}
