import type { RemoteSource } from '../../model/source.js';
import type { TypeScriptStep } from '../../model/step.js';

/** What a table takes of the user's module, once that is checked. */
export interface ModuleSource extends RemoteSource {
  readonly type: 'module';
  readonly module: TypeScriptStep;
  readonly fingerprint?: string;
  /** Whether it exports `check`. */
  readonly checks: boolean;
}
