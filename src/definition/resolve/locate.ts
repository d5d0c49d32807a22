import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { LANDING } from '../../model/location.js';
import type { Site } from '../problems.js';

/**
 * Turns a path as it is written into a location, and reports one that cannot be used. A location that the ledger will
 * record stays relative if it was written so, but to the lake, so that the project can be moved or copied.
 */
export type Locate = (path: string, site: Site, options?: { readonly isRecorded: boolean }) => string;

/** Deployed, the landing bucket stands for the project's root, so a path means the same place in both. */
export function locator(deployedRoot: string | undefined, lake?: string): Locate {
  return (path, site, options) => {
    if (/^s3:\/\/[a-z0-9][a-z0-9.-]{1,61}[a-z0-9](\/|$)/.test(path)) return path;
    if (/^[a-z][a-z0-9+]+:\/\//i.test(path))
      site.report(`"${path}" is not a folder or a valid s3:// URL.`, 'Write s3://bucket/prefix.');
    const folder = resolve(dirname(site.file), path);
    if (options?.isRecorded && lake !== undefined && !isAbsolute(path))
      return relative(lake, folder).split(sep).join('/') || '.';
    if (deployedRoot === undefined) return folder;
    const key = relative(deployedRoot, folder);
    if (isAbsolute(path) || isAbsolute(key) || key.split(sep)[0] === '..') {
      site.report(
        `"${path}" lies outside the project, so it means nothing once deployed.`,
        'Use a path within the project, or a variable that is an s3:// URL in this environment.',
      );
    }
    return LANDING + key.split(sep).join('/');
  };
}
