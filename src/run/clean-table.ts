/**
 * Removes what is no longer needed: first from the ledger, then from what outside readers see, and only then from the
 * lake. Whatever a crash leaves in between is an orphan, which the next time removes.
 */
import { dayAt } from '../calendar/day.js';
import { chunks } from '../common/limit.js';
import { foldersOf, type Folder } from '../lake/folders.js';
import { readManifest } from '../lake/manifest.js';
import type { Table } from '../model/pipeline.js';
import { expiredKeys, supersededVersions } from '../plan/retention.js';
import { dateOf, emptyPartition, type Partition, type Version } from '../plan/state.js';
import { expired } from '../plan/transitions.js';
import { publish } from './deliver/publish.js';
import type { Workspace } from './workspace.js';

export interface Cleaning {
  /** Only say what would be removed. */
  readonly dryRun?: boolean;
  /** For how many days a version stays after it was last current. Default: each table's `keepVersions`. */
  readonly graceDays?: number;
}

export interface Removal {
  readonly pipeline: string;
  readonly job: string;
  readonly date: string | null;
  readonly reason: 'superseded' | 'expired' | 'orphan';
  readonly location: string;
}

const DAY_MS = 86_400_000;
/** A transaction holds 100 records. */
const VERSIONS_AT_ONCE = 90;

class Cleaner {
  private readonly removals = new Map<string, Removal>();
  private readonly cutoff: number;
  private readonly now: Date;

  constructor(
    private readonly workspace: Workspace,
    private readonly table: Table,
    private readonly options: Cleaning,
  ) {
    this.now = workspace.now();
    this.cutoff = this.now.getTime() - (options.graceDays ?? table.keepVersionsDays ?? Infinity) * DAY_MS;
  }

  async clean(): Promise<Removal[]> {
    const { workspace, table } = this;
    const { ledger, lake } = workspace;
    // Listed first, a folder that the ledger does not name afterwards was not committed in between.
    const folders = await foldersOf(lake, table);
    const partitions = await ledger.partitions(table.id);
    const history = await ledger.allVersions(table.id);
    const named = new Set([
      ...[...history.values()].flat().map(({ folder }) => folder),
      ...[...partitions.values()].flatMap(({ version, failure }) => [version?.folder, failure?.rejected?.folder]),
    ]);
    // After a table has moved, a Delta log may keep copies of a version in a second folder of the same name.
    const ids = new Set([...named].map((folder) => folder?.slice(folder.lastIndexOf('/'))));
    for (const folder of folders.filter(({ path }) => !ids.has(path.slice(path.lastIndexOf('/')))))
      await this.judgeOrphan(folder, partitions);

    const expiring = expiredKeys(table, partitions, dayAt(this.now, table.timezone));
    for (const partition of partitions.values()) {
      const versions = history.get(partition.key) ?? [];
      const { key, failure } = partition;
      if (!expiring.has(key) && !partition.expired) {
        await this.forget(partition, supersededVersions(partition, versions, this.cutoff), 'superseded');
      } else if (!partition.expired || versions.length > 0) {
        await this.forget(expired(partition), versions, 'expired', failure?.rejected?.folder);
      }
    }
    if (!this.options.dryRun && this.removals.size + expiring.size > 0) {
      await publish(workspace, table);
      for (const folder of this.removals.keys()) await lake.removeFolder(folder);
    }
    return [...this.removals.values()];
  }

  /** The write is conditional, so a rollback to one of these either comes first and keeps it, or no longer finds it. */
  private async forget(
    partition: Partition,
    versions: readonly Version[],
    reason: Removal['reason'],
    beside?: string,
  ): Promise<void> {
    const { ledger } = this.workspace;
    const batches = versions.length === 0 && reason === 'expired' ? [[]] : chunks(versions, VERSIONS_AT_ONCE);
    let next: Partition | undefined = partition;
    for (const batch of batches) {
      const forgets = batch.map(({ number }) => number);
      if (!this.options.dryRun) next = await ledger.commit({ job: this.table.id, partition: next, forgets });
      if (!next) return;
      for (const folder of [...batch.map((version) => version.folder), beside])
        if (folder !== undefined) this.note(folder, dateOf(partition.key) ?? null, reason);
    }
  }

  private async judgeOrphan(
    { path, modified, hasManifest }: Folder,
    partitions: ReadonlyMap<string, Partition>,
  ): Promise<void> {
    const { workspace, table } = this;
    // It may have been discarded by its writer since it was listed.
    const manifest = hasManifest ? await readManifest(workspace.lake, path).catch(() => undefined) : undefined;
    if (hasManifest && manifest?.ledger !== (await workspace.ledger.knownIdentity())) return;
    const partition = manifest && (partitions.get(manifest.key) ?? emptyPartition(manifest.key));
    // Once its number is taken, its writer can only lose. Any other may still be at work, unless it has long been silent.
    const hasLost = manifest && partition && manifest.version.number <= partition.versions;
    if (!hasLost && modified > this.now.getTime() - DAY_MS) return;
    if (!hasLost && partition && !this.options.dryRun && !(await workspace.ledger.commit({ job: table.id, partition })))
      return;
    this.note(path, (manifest && dateOf(manifest.key)) ?? null, 'orphan');
  }

  private note(folder: string, date: string | null, reason: Removal['reason']): void {
    const { pipeline, name: job } = this.table;
    this.removals.set(folder, { pipeline, job, date, reason, location: this.workspace.lake.url(folder) });
  }
}

/** Cleans one table, and says what it removed. */
export function cleanTable(workspace: Workspace, table: Table, options: Cleaning = {}): Promise<Removal[]> {
  return new Cleaner(workspace, table, options).clean();
}
