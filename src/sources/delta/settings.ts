import type { FileSource } from '../../model/source.js';

/** What Python needs, besides pyarrow, in order to read deletion vectors and columns that are mapped by id. */
export const DELTA_PACKAGES = ['deltalake>=1.7'] as const;

/** What a table takes of a Delta table, once that is checked. */
export interface DeltaSettings extends FileSource {
  readonly needsPython?: boolean;
}
