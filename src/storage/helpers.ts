/** Small things that are done with any storage. */
import { readFile, writeFile } from 'node:fs/promises';
import { HeadraceError } from '../common/errors.js';
import { withScratch } from '../platform/scratch.js';
import type { ListQuery, Storage, StoredFile } from './storage.js';

/** The content of a small file. */
export function readText(storage: Storage, path: string): Promise<string> {
  return withScratch(async (scratch) => readFile(await storage.fetch(path, scratch), 'utf8'));
}

/** Lists a place that Headrace itself writes to, and that is therefore empty if it does not exist yet. */
export function listOwn(storage: Storage, query: ListQuery): Promise<StoredFile[]> {
  return storage.list(query).catch((error: unknown) => {
    if (error instanceof HeadraceError && error.code === 'SOURCE_MISSING') return [];
    throw error;
  });
}

/** Writes a small file, whole, over any that is there. */
export function writeText(storage: Storage, path: string, text: string): Promise<void> {
  return withScratch(async (scratch) => {
    const staged = await storage.stage(path, scratch);
    await writeFile(staged.localPath, text);
    await staged.publish();
  });
}

/** The value in a small file of JSON that Headrace itself has written, unless that is missing or damaged. */
export async function readOwnJson<T>(storage: Storage, path: string): Promise<T | undefined> {
  if ((await storage.changeToken(path)) === undefined) return undefined;
  const text = await readText(storage, path);
  try {
    return JSON.parse(text) as T;
  } catch {
    return undefined;
  }
}
