/** Checks a version's files against what the ledger says of them. */
import type { Version } from '../plan/state.js';
import { withScratch } from '../platform/scratch.js';
import type { Storage } from '../storage/storage.js';
import { checksumOf } from './checksum.js';
import { quarantineParts } from './layout.js';

export interface Fault {
  readonly kind: 'missing' | 'damaged';
  readonly url: string;
}

/** The names of all files in a version's folder, but for its manifest. */
export function filesOf(version: Version): string[] {
  return [...new Set([...Object.keys(version.checksums ?? {}), ...version.parts, ...quarantineParts(version)])];
}

async function isWhole(lake: Storage, path: string, checksum: number | undefined): Promise<boolean> {
  // Of what a cluster wrote, only that it ends as Parquet does can be told.
  if (checksum === undefined) return (await lake.tail(path, 4)).bytes.toString() === 'PAR1';
  return withScratch(async (scratch) => (await checksumOf(await lake.fetch(path, scratch))) === checksum);
}

/** Reads every file of a version, and returns those that are not as they were written. */
export async function faultsOf(lake: Storage, version: Version): Promise<Fault[]> {
  const faults: Fault[] = [];
  for (const name of filesOf(version)) {
    const path = `${version.folder}/${name}`;
    if ((await lake.changeToken(path)) === undefined) faults.push({ kind: 'missing', url: lake.url(path) });
    else if (!(await isWhole(lake, path, version.checksums?.[name])))
      faults.push({ kind: 'damaged', url: lake.url(path) });
  }
  return faults;
}
