/** Folders that are costly to make, and are kept from one run to the next. */
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

/** A path in the user's cache folder. */
export function cachePath(name: string): string {
  return join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'headrace', name);
}

function begin(folder: string): string {
  mkdirSync(dirname(folder), { recursive: true });
  return mkdtempSync(`${folder}-partial-`);
}

function finish(partial: string, folder: string): void {
  try {
    renameSync(partial, folder);
  } catch (error) {
    // Another process may have been quicker.
    if (!existsSync(folder)) throw error;
  }
}

/** Has `fill` make a folder unless it is there. Nobody ever sees a part of one. */
export async function madeOnce(folder: string, fill: (partial: string) => Promise<unknown>): Promise<string> {
  if (existsSync(folder)) return folder;
  const partial = begin(folder);
  try {
    await fill(partial);
    finish(partial, folder);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

/** Does what {@link madeOnce} does, for CDK constructs, which cannot wait for a promise. */
export function madeOnceSync(folder: string, fill: (partial: string) => void): string {
  if (existsSync(folder)) return folder;
  const partial = begin(folder);
  try {
    fill(partial);
    finish(partial, folder);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}
