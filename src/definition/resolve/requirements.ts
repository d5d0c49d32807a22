import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Site } from '../problems.js';

/** The path of the pipeline's list of Python packages. Its text stays out of the pipeline, as it may hold a password. */
export function requirementsOf(site: Site): string | undefined {
  const file = join(dirname(site.file), 'requirements.txt');
  return existsSync(file) ? file : undefined;
}
