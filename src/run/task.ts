/** One task that is to be carried out. */
import type { Build } from '../plan/decision.js';
import type { PendingBuilds } from './build/table-schema.js';
import type { Source } from './ingest/source.js';
import type { StoredState } from './stored-state.js';
import type { TaskTools } from './tools.js';

export interface TaskContext {
  readonly build: Build;
  /** What the task was planned from. */
  readonly state: StoredState;
  /** The builds that the job has yet to commit, this one included. */
  readonly pending: PendingBuilds;
  readonly source?: Source;
  readonly tools: TaskTools;
}
