import { writeFileSync } from 'node:fs';
import { copyFile, link } from 'node:fs/promises';
import { limiter } from '../common/limit.js';
import type { Scratch } from '../platform/scratch.js';
import { LocalStorage } from '../storage/local-storage.js';
import type { StagedFile, Storage, Tags } from '../storage/storage.js';
import { checksumOf } from './checksum.js';

const AT_ONCE = 8;

/** The fresh folder of a version that is being built. Nothing refers to it until the ledger commits. */
export class Draft {
  private readonly written = new Map<string, StagedFile>();
  private readonly linked = new Map<string, string>();
  private touched = false;

  constructor(
    private readonly lake: Storage,
    readonly folder: string,
    private readonly scratch: Scratch,
    private readonly tags?: Tags,
  ) {}

  /** For files that must not outlive the task. */
  static inScratch(scratch: Scratch): Draft {
    return new Draft(new LocalStorage(scratch.file('draft')), 'files', scratch);
  }

  /** A local path to write the file `name` to. It replaces an earlier file of that name. */
  async write(name: string): Promise<string> {
    this.touched = true;
    const staged = await this.lake.stage(`${this.folder}/${name}`, this.scratch, this.tags);
    await this.drop(name);
    this.written.set(name, staged);
    return staged.localPath;
  }

  /** Takes charge of whatever an engine has written to the folder. */
  claim(): void {
    this.touched = true;
  }

  /** Takes over a file of an earlier version as it is. */
  link(name: string, from: string): void {
    this.linked.set(name, from);
  }

  /** Takes in a local file that will not change, and returns `name`. */
  async adopt(name: string, localPath: string): Promise<string> {
    const staged = await this.write(name);
    await link(localPath, staged).catch(() => copyFile(localPath, staged));
    return name;
  }

  /** Gives a file of the draft another name. */
  async rename(from: string, to: string): Promise<void> {
    const linked = this.linked.get(from);
    if (linked === undefined) await this.adopt(to, await this.read(from));
    else this.link(to, linked);
    await this.drop(from);
  }

  /** A local path from which the file `name` can be read. */
  async read(name: string): Promise<string> {
    return (
      this.written.get(name)?.localPath ??
      this.lake.fetch(this.linked.get(name) ?? `${this.folder}/${name}`, this.scratch)
    );
  }

  /** Writes the file `name` anew from its present content. */
  async rewrite(name: string, work: (from: string, to: string) => Promise<unknown>): Promise<void> {
    const [from, before] = [await this.read(name), this.written.get(name)];
    this.written.delete(name);
    await work(from, await this.write(name));
    await before?.abandon();
  }

  /** Takes a file out of the draft. */
  async drop(name: string): Promise<void> {
    await this.written.get(name)?.abandon();
    this.written.delete(name);
    this.linked.delete(name);
  }

  /** By name. `known` gives that of a file which is taken over. */
  async checksums(known: (path: string) => number | undefined): Promise<Record<string, number>> {
    const sums: [string, number][] = [];
    for (const name of [...this.written.keys(), ...this.linked.keys()])
      sums.push([name, known(this.linked.get(name) ?? '') ?? (await checksumOf(await this.read(name)))]);
    return Object.fromEntries(sums);
  }

  /** Stores the files durably, together with one that describes them. */
  async store(manifest: { name: string; content: string }): Promise<void> {
    writeFileSync(await this.write(manifest.name), manifest.content);
    // The ledger holds all that the manifest does, so that is flushed only if no other file has the folder flushed.
    const isAlone = this.written.size === 1;
    const staged = [...this.written].map(
      ([name, file]) =>
        () =>
          file.publish({ expendable: name === manifest.name && !isAlone }),
    );
    const copies = [...this.linked].map(
      ([name, from]) =>
        () =>
          this.lake.copy(from, `${this.folder}/${name}`, this.tags),
    );
    // All are awaited, so that none is still being written when a failed draft is removed.
    const inTurn = limiter(AT_ONCE);
    for (const result of await Promise.allSettled([...staged, ...copies].map((work) => inTurn(work))))
      if (result.status === 'rejected') throw result.reason;
  }

  /** Stores one file, and gives up the others. */
  async storeOnly(only: string): Promise<void> {
    for (const name of [...this.written.keys(), ...this.linked.keys()]) if (name !== only) await this.drop(name);
    await this.written.get(only)?.publish();
  }

  /** Only for a draft that is known not to be committed. */
  async discard(): Promise<void> {
    if (this.touched) await this.lake.removeFolder(this.folder);
  }
}
