/**
 * Format 1 recorded a relative `storage.location` as an absolute path, so a copy of a project went on pointing at the
 * original's files. This points such records at the project's own.
 */
import { isAbsolute } from 'node:path';
import { MANIFEST, tableFolderOf } from '../lake/layout.js';
import { isUrl, locationOf, placed, within } from '../lake/places.js';
import type { Table } from '../model/pipeline.js';
import type { Version } from '../plan/state.js';
import { movePublished } from './deliver/publish.js';
import type { Workspace } from './workspace.js';

/** Rewrites the absolute folders of a table's versions, wherever the same version is found at its present location. */
export async function relocate(workspace: Workspace, table: Table): Promise<void> {
  const { ledger, lake } = workspace;
  const { location } = table.storage;
  if (location === undefined || isUrl(location) || isAbsolute(location)) return;
  const moved = new Map<string, string>();
  const relocated = async (version: Version): Promise<Version> => {
    const { folder = '' } = version;
    const here = placed(location, within(folder));
    if (!isAbsolute(locationOf(folder) ?? '') || (await lake.changeToken(`${here}/${MANIFEST}`)) === undefined)
      return version;
    moved.set(tableFolderOf(folder), tableFolderOf(here));
    return { ...version, folder: here };
  };
  for (const [key, versions] of await ledger.allVersions(table.id)) {
    const now = await Promise.all(versions.map(relocated));
    if (now.every((version, i) => version === versions[i])) continue;
    await ledger.rewriteVersions(table.id, key, now);
    await ledger.update(table.id, key, (partition) => ({
      partition: { ...partition, version: now.find(({ id }) => id === partition.version?.id) ?? partition.version },
    }));
  }
  await movePublished(workspace, table, moved);
}
