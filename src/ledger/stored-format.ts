/**
 * Records as they are stored. The stored format calls a partition's key `slot` and a change token `stamp`, and this is
 * the only place that knows.
 */
import type { Basis, Cause, LoadedFile, Partition, SeenFile, Version } from '../plan/state.js';

type StoredFile<File extends SeenFile> = Omit<File, 'changeToken'> & { readonly stamp: string };
type StoredBasis<File extends SeenFile> = Omit<Basis, 'files'> & { readonly files: readonly StoredFile<File>[] };

/** A version as a manifest holds it. */
export type StoredVersion = Omit<Version, 'basis' | 'causes'> & {
  readonly basis: StoredBasis<LoadedFile>;
  readonly causes: readonly object[];
};

/** A version as the ledger holds it. Columns are stored once for each schema, and versions name them by digest. */
export type VersionRecord = Omit<StoredVersion, 'columns' | 'source'> & {
  readonly columns: string;
  readonly source?: { readonly columns: string; readonly kept: boolean };
};

/** A partition as the ledger holds it. Its key and its revision are those of the record. */
export type PartitionRecord = Omit<Partition, 'key' | 'revision' | 'version' | 'seen'> & {
  readonly version?: VersionRecord;
  readonly seen?: StoredBasis<SeenFile>;
};

/** A file as it is stored. */
export function encodeFile<File extends SeenFile>({ changeToken, ...rest }: File): StoredFile<File> {
  return { ...rest, stamp: changeToken };
}

/** The reverse of {@link encodeFile}. */
export function decodeFile<File extends SeenFile>({ stamp, ...rest }: StoredFile<File>): File {
  return { ...rest, changeToken: stamp } as unknown as File;
}

/** A basis as it is stored. */
export function encodeBasis<File extends SeenFile>(basis: Basis<File>): StoredBasis<File> {
  return { ...basis, files: basis.files.map(encodeFile) };
}

/** The reverse of {@link encodeBasis}. */
export function decodeBasis<File extends SeenFile>(basis: StoredBasis<File>): Basis<File> {
  return { ...basis, files: basis.files.map(decodeFile) };
}

function renameField(cause: object, from: string, to: string): object {
  if (!(from in cause)) return cause;
  const { [from]: value, ...rest } = cause as Record<string, unknown>;
  return { ...rest, [to]: value };
}

/** A version as it is stored. */
export function encodeVersion(version: Version): StoredVersion {
  const causes = version.causes.map((cause) => renameField(cause, 'key', 'slot'));
  return { ...version, causes, basis: encodeBasis(version.basis) };
}

/** The reverse of {@link encodeVersion}. */
export function decodeVersion(stored: StoredVersion): Version {
  const causes = stored.causes.map((cause) => renameField(cause, 'slot', 'key') as Cause);
  return { ...stored, causes, basis: decodeBasis(stored.basis) };
}
