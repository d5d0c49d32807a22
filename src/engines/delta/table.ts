/** Where a Delta table lies, and what its log says of it. */
import type { Scratch } from '../../platform/scratch.js';
import type { Storage, Tags } from '../../storage/storage.js';
import type { Engine } from '../duckdb/engine.js';
import type { Add, Metadata, Protocol, Remove } from './actions.js';

export interface DeltaPlace {
  readonly storage: Storage;
  /** The table's folder: empty, or ending in a slash. */
  readonly folder: string;
  readonly engine: Engine;
  readonly scratch: Scratch;
  /** The tags of the files that are written. */
  readonly tags?: Tags;
}

export interface Snapshot {
  readonly version: number;
  /** The version of the newest checkpoint, or 0. */
  readonly checkpoint: number;
  readonly protocol: Protocol;
  readonly metaData: Metadata;
  /** The key is the decoded path, followed by the deletion vector if there is one. */
  readonly files: ReadonlyMap<string, Add>;
  readonly removed: ReadonlyMap<string, Remove>;
}
