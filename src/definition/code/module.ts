import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { TypeScriptStep } from '../../model/step.js';
import type { Site } from '../problems.js';
import { bundle } from './bundle.js';

/** Bundles a user's module, which must export the function `entry`. */
export async function resolveModule(
  file: string,
  entry: string,
  options: Record<string, unknown>,
  site: Site,
): Promise<{ step: TypeScriptStep; fingerprint?: string; exports: readonly string[] }> {
  const path = resolve(dirname(site.file), file);
  if (!existsSync(path)) site.report(`${file} does not exist.`, 'The path is relative to the definition.');
  const built = existsSync(path) ? await bundle(path, site.problems) : undefined;
  if (built && !built.exports.includes(entry)) {
    site.report(`${file} does not export ${entry}.`, `Write: export function ${entry}(context) { ... }`);
  }
  return {
    step: { kind: 'typescript', file, code: built?.code ?? '', options },
    fingerprint: built?.fingerprint,
    exports: built?.exports ?? [],
  };
}
