/** Stores a draft as a version, with a manifest by which its folder can be understood without the ledger. */
import { readFile } from 'node:fs/promises';
import type { JobId, Table } from '../../model/pipeline.js';
import type { Draft } from '../../lake/draft.js';
import { MANIFEST } from '../../lake/layout.js';
import type { Scratch } from '../../platform/scratch.js';
import { FORMAT } from '../../ledger/ledger.js';
import type { Slot, Version } from '../../plan/state.js';
import type { Workspace } from '../workspace.js';

export interface Manifest {
  readonly format: number;
  /** The ledger that it was written for. Another's folders are never taken for orphans. */
  readonly ledger: string;
  readonly table: JobId;
  readonly slot: Slot;
  readonly version: Version;
}

/** `current` is the version whose files the draft may have taken over. */
export async function sealVersion(
  { ledger }: Workspace,
  { table, slot, current }: { table: Table; slot: Slot; current?: Version },
  draft: Draft,
  unsealed: Version,
): Promise<Version> {
  const checksums = await draft.checksums((path) => current?.checksums?.[path.slice(`${current.folder}/`.length)]);
  const version = { ...unsealed, folder: draft.folder, checksums };
  const manifest: Manifest = { format: FORMAT, ledger: await ledger.identity(), table: table.id, slot, version };
  await draft.seal({ name: MANIFEST, content: JSON.stringify(manifest) });
  return version;
}

/** Nothing if it is damaged. */
export async function readManifest(
  { lake }: Workspace,
  folder: string,
  scratch: Scratch,
): Promise<Manifest | undefined> {
  const text = await readFile(await lake.fetch(`${folder}/${MANIFEST}`, scratch), 'utf8');
  try {
    const manifest = JSON.parse(text) as Manifest;
    return typeof manifest.version.id === 'string' ? manifest : undefined;
  } catch {
    return undefined;
  }
}
