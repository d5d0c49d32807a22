import type { Conversion } from '../conversion.js';
import type { Settings } from '../settings.js';

/** What the parts of one conversion of Inferencer's settings share. */
export interface Job {
  readonly settings: Settings;
  readonly conversion: Conversion;
  /** The name of the table. */
  readonly name: string;
  /** Makes the table fail until a key is dealt with. */
  readonly unfinished: (place: Settings, message: string) => void;
}
