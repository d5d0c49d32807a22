import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomId } from '../common/digest.js';
import { systemCode } from '../common/errors.js';

/** Whether a process with this id exists on this machine, whoever owns it. */
export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== 'ESRCH';
  }
}

/**
 * Removes the folders that killed processes left behind. It is for a process that has just started, since one of them
 * may have had its id.
 */
export function sweepScratch(): void {
  for (const name of readdirSync(tmpdir())) {
    const pid = Number(/^headrace-(\d+)-[0-9a-f]{16}$/.exec(name)?.[1]);
    if (pid === process.pid || (pid > 0 && !isRunning(pid)))
      rmSync(join(tmpdir(), name), { recursive: true, force: true });
  }
}

/** A private temporary folder, which is made only once it is needed. */
export class Scratch {
  readonly folder = join(tmpdir(), `headrace-${process.pid}-${randomId(8)}`);
  private files = 0;
  private readonly downloads = new Map<string, Promise<string>>();

  /** A path that has not been handed out before. */
  file(extension: string): string {
    if (this.files === 0) mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    return join(this.folder, `${++this.files}.${extension}`);
  }

  /** Downloads a file the first time that a task asks for it, and returns the same path afterwards. */
  once(url: string, download: () => Promise<string>): Promise<string> {
    const path = this.downloads.get(url) ?? download();
    this.downloads.set(url, path);
    return path;
  }

  /** Has the next `once` download a file again, because it has changed. */
  forget(url: string): void {
    this.downloads.delete(url);
  }

  /** Deletes the folder and all that is in it. */
  async remove(): Promise<void> {
    if (this.files > 0) await rm(this.folder, { recursive: true, force: true });
    this.files = 0;
    this.downloads.clear();
  }
}

/** Lends a scratch folder for the time of `work`. */
export async function withScratch<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
  const scratch = new Scratch();
  try {
    return await work(scratch);
  } finally {
    await scratch.remove();
  }
}
