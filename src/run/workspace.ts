import type { Catalog } from '../catalog/catalog.js';
import type { Cluster } from '../engines/cluster/cluster.js';
import type { Engine } from '../engines/duckdb/engine.js';
import type { Ledger } from '../ledger/ledger.js';
import type { ClusterEngine } from '../model/pipeline.js';
import type { Secrets } from '../secrets/secrets.js';
import type { Storage } from '../storage/storage.js';

/** Everything that work touches, behind its seam. The runner does not know where any of it lies. */
export interface Workspace {
  readonly ledger: Ledger;
  readonly lake: Storage;
  readonly engine: Engine;
  /** The storage at a source's or a sink's location. */
  readonly storageAt: (location: string) => Storage;
  readonly secrets: Secrets;
  /** Where outside readers look tables up, if anywhere. */
  readonly catalog?: Catalog;
  /** Athena, Glue or EMR Serverless, where the lake is a deployed one. */
  readonly cluster?: (engine: ClusterEngine) => Promise<Cluster>;
  readonly now: () => Date;
}
