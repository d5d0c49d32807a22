/**
 * Makes sure that a table's files and its ledger belong together. Before a run writes versions, it counts that in the
 * ledger and then in the lake. A lake whose count is the greater has therefore seen runs that the ledger has not.
 */
import { HeadraceError } from '../common/errors.js';
import { recordExpiry } from '../lake/expiry.js';
import { foldersOf, type Folder } from '../lake/folders.js';
import { stateFolder, tableFolder, tableFolderOf } from '../lake/layout.js';
import { readManifest, type Manifest } from '../lake/manifest.js';
import { checkOwner, claimFolder, otherOwnerOf } from '../lake/owner.js';
import { presentTables } from '../lake/renames.js';
import { FORMAT, newerFormat, type Ledger } from '../ledger/ledger.js';
import { Records } from '../ledger/records.js';
import { splitId, type JobId, type Table } from '../model/pipeline.js';
import { describePartitions } from '../plan/describe.js';
import { readOwnJson, writeText } from '../storage/helpers.js';
import type { Storage } from '../storage/storage.js';
import { relocate } from './relocate.js';
import type { Workspace } from './workspace.js';

/** What the ledger and the lake each record of a table. */
interface Mark {
  /** The identity of the ledger. */
  readonly ledger: string;
  readonly count: number;
  /** Every folder that the table has had, under any location or name. */
  readonly folders: readonly string[];
}

/** The marks of a pipeline's tables as the ledger has them, by name. */
function marksOf(ledger: Ledger, pipeline: string): Records<Mark> {
  return new Records(ledger.store, `${pipeline}/marks`);
}

function markPath(table: JobId): string {
  return `${stateFolder(table)}/mark.json`;
}

/** The folders of every version that the ledger has of a table. */
async function recordedFolders(ledger: Ledger, table: JobId): Promise<string[]> {
  return [...(await ledger.allVersions(table)).values()].flat().flatMap(({ folder }) => folder ?? []);
}

/** Those of these table folders that are this lake's. One that cannot be reached any more is left alone too. */
export async function ownedAmong(lake: Storage, folders: readonly string[]): Promise<string[]> {
  const owners = await Promise.all(folders.map((folder) => otherOwnerOf(lake, folder).catch(() => 'unknown')));
  return folders.filter((_, i) => owners[i] === undefined);
}

/** Removes a table's marks, and its record of expiry. */
export async function removeMark({ ledger, lake }: Workspace, table: JobId): Promise<void> {
  const { pipeline, name } = splitId(table);
  await lake.removeFolder(stateFolder(table));
  await marksOf(ledger, pipeline).remove(name);
}

/** Gives a renamed table the folders that it had. */
export async function moveMark(workspace: Workspace, from: JobId, to: JobId): Promise<void> {
  const { ledger, lake } = workspace;
  const marks = marksOf(ledger, splitId(to).pipeline);
  const former = await marks.get(splitId(from).name);
  if (!former) return;
  const { after } = await marks.update(splitId(to).name, (own) => ({
    ...former,
    count: Math.max(former.count, own?.count ?? 0),
    folders: [...new Set([...former.folders, ...(own?.folders ?? [])])],
  }));
  const inLake = await readOwnJson<Mark>(lake, markPath(from));
  // A lake that is ahead of the ledger under the former name must stay so.
  await writeText(
    lake,
    markPath(to),
    JSON.stringify(inLake && inLake.count > former.count ? { ...after, count: after.count + 1 } : after),
  );
  await recordExpiry(lake, to, (await ledger.partitions(to)).values());
  await removeMark(workspace, from);
}

/** What the lake holds of one table. */
export interface Survey {
  /** The table's folders that this lake owns. */
  readonly owned: readonly string[];
  /** The version folders in them that the ledger does not name. */
  readonly strays: readonly (Folder & { readonly manifest?: Manifest })[];
}

/** Watches over one table. */
export class LakeGuard {
  private constructor(
    private readonly workspace: Workspace,
    private readonly table: Table,
    private readonly inLake: Mark | undefined,
    private readonly inLedger: Mark | undefined,
  ) {}

  /** Reads the lake's mark first, so that a run which marks both meanwhile cannot make the lake seem ahead. */
  static async open(workspace: Workspace, table: Table): Promise<LakeGuard> {
    const { lake, ledger } = workspace;
    await checkOwner(lake, table);
    let inLake = await readOwnJson<Mark>(lake, markPath(table.id));
    if (!inLake && table.renamedFrom) inLake = await readOwnJson<Mark>(lake, markPath(table.renamedFrom));
    const inLedger = await marksOf(ledger, table.pipeline).get(table.name);
    if (!inLedger) await relocate(workspace, table);
    return new LakeGuard(workspace, table, inLake, inLedger);
  }

  /** Lists the lake first, so a folder that the ledger does not name afterwards was not committed in between. */
  async survey(): Promise<Survey> {
    const { table, workspace } = this;
    const { ledger, lake } = workspace;
    const owned = await ownedAmong(lake, await this.folders());
    const listed = await foldersOf(lake, owned);
    const failures = [...(await ledger.partitions(table.id)).values()].flatMap(
      ({ failure }) => failure?.rejected?.folder ?? [],
    );
    // After a table has moved, a Delta log may keep copies of a version in a second folder of the same name.
    const idOf = (folder: string): string => folder.slice(folder.lastIndexOf('/'));
    const named = new Set([...(await recordedFolders(ledger, table.id)), ...failures].map(idOf));
    const tableOf = presentTables(lake);
    const strays = [];
    for (const folder of listed.filter(({ path }) => !named.has(idOf(path)))) {
      // It may have been discarded by its writer since it was listed.
      const manifest = folder.hasManifest ? await readManifest(lake, folder.path).catch(() => null) : undefined;
      if (manifest && manifest.format > FORMAT) throw newerFormat('lake', manifest.format);
      const isOfAnother = manifest && ![table.id, table.renamedFrom].includes(await tableOf(manifest));
      if (manifest !== null && !isOfAnother)
        strays.push({
          ...folder,
          manifest: manifest && { ...manifest, version: { ...manifest.version, folder: folder.path } },
        });
    }
    return { owned, strays };
  }

  /** The versions that were committed, and that the ledger has lost. What a crash has left is not among them. */
  async unrecorded({ strays }: Survey): Promise<Manifest[]> {
    const { table, workspace } = this;
    const { ledger } = workspace;
    const identity = await ledger.knownIdentity();
    const partitions = await ledger.partitions(table.id);
    const lost: Manifest[] = [];
    for (const manifest of strays.flatMap((stray) => stray.manifest ?? [])) {
      const { versions = 0, expired } = partitions.get(manifest.key) ?? {};
      const { number, runId } = manifest.version;
      if (manifest.ledger !== identity) {
        if (versions === 0) lost.push(manifest);
      } else if (number > versions && (this.isAhead() || (!expired && !(await ledger.run(table.pipeline, runId))))) {
        lost.push(manifest);
      }
    }
    return lost;
  }

  /** Refuses to go on if the lake has versions that the ledger has lost, since they would be hidden or cleaned away. */
  async checkInStep(survey: Survey): Promise<void> {
    const keys = [...new Set((await this.unrecorded(survey)).map(({ key }) => key))].sort();
    if (keys.length === 0) return;
    throw new HeadraceError('LEDGER_BEHIND', {
      message: `The lake has versions of ${describePartitions(this.table.name, keys)} that the ledger lacks, so the ledger has been lost or is an older backup.`,
      hint: 'Nothing was changed. Put back the newest ledger, or type: headrace verify --restore',
    });
  }

  /** The check before a run. Marks that agree spare it the look at every folder. */
  async check(): Promise<void> {
    const { inLake, inLedger, table } = this;
    if (inLake && inLedger?.folders.includes(tableFolder(table)) && !this.isAhead()) return;
    await this.checkInStep(await this.survey());
    await this.mark();
    await recordExpiry(this.workspace.lake, table.id, (await this.workspace.ledger.partitions(table.id)).values());
  }

  /** Records that versions are about to be written. */
  async mark(): Promise<void> {
    const { table, workspace, inLake } = this;
    const { ledger, lake } = workspace;
    await claimFolder(lake, table);
    const [identity, folders] = [await ledger.identity(), await this.folders()];
    const { after } = await marksOf(ledger, table.pipeline).update(table.name, (before) => ({
      ledger: identity,
      count: Math.max(before?.count ?? 0, inLake?.count ?? 0) + 1,
      folders: [...new Set([...(before?.folders ?? []), ...folders])],
    }));
    await writeText(lake, markPath(table.id), JSON.stringify(after));
  }

  private isAhead(): boolean {
    const { inLake, inLedger } = this;
    return inLake !== undefined && (inLake.ledger !== inLedger?.ledger || inLake.count > inLedger.count);
  }

  private async folders(): Promise<string[]> {
    const { table, inLake, inLedger } = this;
    // Format 1 has no marks, so there the versions tell where the table has been.
    const recorded = inLedger?.folders ?? (await recordedFolders(this.workspace.ledger, table.id)).map(tableFolderOf);
    const former = table.renamedFrom && tableFolder({ ...table, ...splitId(table.renamedFrom) });
    return [...new Set([tableFolder(table), ...recorded, ...(inLake?.folders ?? []), ...(former ? [former] : [])])];
  }
}
