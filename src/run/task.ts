/** One task that is to be carried out. */
import type { Build } from '../plan/decision.js';
import type { PartitionKey } from '../plan/state.js';
import type { Source } from './ingest/source.js';
import type { StoredState } from './stored-state.js';
import type { TaskTools } from './tools.js';

export interface TaskContext {
  readonly build: Build;
  /** What the task was planned from. */
  readonly state: StoredState;
  /** Every date that the job is about to build. */
  readonly planned: ReadonlySet<PartitionKey>;
  readonly source?: Source;
  readonly tools: TaskTools;
}
