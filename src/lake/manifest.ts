/** A version's manifest, by which its folder can be understood without the ledger. */
import { decodeVersion, encodeVersion, type StoredVersion } from '../ledger/stored-format.js';
import type { JobId } from '../model/pipeline.js';
import type { PartitionKey, Version } from '../plan/state.js';
import { readText } from '../storage/helpers.js';
import type { Storage } from '../storage/storage.js';
import { MANIFEST } from './layout.js';

export interface Manifest {
  readonly format: number;
  /** The identity of the ledger that it was written for. Another ledger's folders are never taken for orphans. */
  readonly ledger: string;
  readonly table: JobId;
  readonly key: PartitionKey;
  readonly version: Version;
}

type StoredManifest = Omit<Manifest, 'key' | 'version'> & {
  readonly slot: PartitionKey;
  readonly version: StoredVersion;
};

/** The text of a manifest's file. */
export function manifestText({ key, version, ...rest }: Manifest): string {
  return JSON.stringify({ ...rest, slot: key, version: encodeVersion(version) } satisfies StoredManifest);
}

/** Reads the manifest in a version's folder. It returns nothing if that is damaged. */
export async function readManifest(lake: Storage, folder: string): Promise<Manifest | undefined> {
  const text = await readText(lake, `${folder}/${MANIFEST}`);
  try {
    const { slot, version, ...rest } = JSON.parse(text) as StoredManifest;
    return typeof version.id === 'string' ? { ...rest, key: slot, version: decodeVersion(version) } : undefined;
  } catch {
    return undefined;
  }
}
