import type { Pipeline } from '../model/pipeline.js';
import type { Workspace } from '../run/workspace.js';

/** What a command works on: the pipelines that it is about, and their lake. */
export interface ProjectParts {
  readonly pipelines: readonly Pipeline[];
  readonly workspace: Workspace;
}
