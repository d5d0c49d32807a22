/** The steps of a job, once they are checked. Plain data, like the rest of a pipeline. */
import type { SqlTemplate } from './sql-template.js';

export type Step = SqlStep | TypeScriptStep | PythonStep;

export interface SqlStep {
  readonly kind: 'sql';
  readonly sql: SqlTemplate;
}

export interface TypeScriptStep {
  readonly kind: 'typescript';
  /** As the definition names it, for messages. */
  readonly file: string;
  /** An ES module holding the file and its local imports. */
  readonly code: string;
  readonly options: Readonly<Record<string, unknown>>;
}

export interface PythonStep {
  readonly kind: 'python';
  /** As the definition names it, for messages. */
  readonly file: string;
  /** Its dotted name. */
  readonly module: string;
  /** The file and its local imports. */
  readonly modules: readonly PythonModule[];
  /** The path of the pipeline's `requirements.txt`. */
  readonly requirements?: string;
  readonly options: Readonly<Record<string, unknown>>;
}

export interface PythonModule {
  /** Below the folder from which it is imported. */
  readonly path: string;
  /** Relative to the definition, for messages. */
  readonly file: string;
  readonly code: string;
}
