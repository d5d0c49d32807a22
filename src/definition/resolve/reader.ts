import type { JobId, Timing } from '../../model/pipeline.js';

/** The job that is being resolved, so far as its inputs and its target need to know it. */
export interface Reader {
  readonly id: JobId;
  readonly timing: Timing;
  /** It is false if its calendar has a mistake, and so cannot give sample dates. */
  readonly sound: boolean;
}
