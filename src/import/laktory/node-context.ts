import type { Conversion } from '../conversion.js';
import type { Settings } from '../settings.js';

/** One node of a Laktory pipeline, with what its conversion needs to know of the others. */
export interface Node {
  readonly settings: Settings;
  readonly conversion: Conversion;
  /** The name of its table. */
  readonly name: string;
  readonly folder: string;
  readonly dialect: 'spark' | 'polars';
  /** The pipeline's tables, by the names of their nodes and of their sinks in a catalog. */
  readonly tables: ReadonlyMap<string, string>;
}
