/** Checks the lake against the ledger, and makes a lost ledger anew from the lake. */
import { HeadraceError } from '../common/errors.js';
import { groupBy } from '../common/words.js';
import { checksumOf } from '../lake/checksum.js';
import { foldersOf } from '../lake/folders.js';
import { quarantineParts } from '../lake/layout.js';
import { readManifest, type Manifest } from '../lake/manifest.js';
import { FORMAT, newerFormat } from '../ledger/ledger.js';
import type { Job, Pipeline, Table } from '../model/pipeline.js';
import { dateOf, type PartitionKey, type Version } from '../plan/state.js';
import { acknowledged, built, skipped } from '../plan/transitions.js';
import { Scratch } from '../platform/scratch.js';
import { publish } from '../run/deliver/publish.js';
import { planJob } from '../run/plan-job.js';
import { Run } from '../run/run-context.js';
import { runJob } from '../run/run-job.js';
import { selectJobs } from '../run/select-jobs.js';
import type { Workspace } from '../run/workspace.js';

export interface VerifyOptions {
  /** Give the ledger the partitions that it lacks and the lake has. */
  readonly restore?: boolean;
  readonly jobs?: readonly string[];
}

export interface Finding {
  readonly pipeline: string;
  readonly job: string;
  readonly date: string | null;
  /** `unrecorded` is a partition that the lake has and the ledger lacks. `held` is a date that a sink will not send. */
  readonly kind: 'missing' | 'damaged' | 'unrecorded' | 'restored' | 'held';
  readonly detail: string;
}

export interface Verification {
  /** Whether every current version is whole, and the ledger lacks none. */
  readonly sound: boolean;
  /** How many files were read. */
  readonly files: number;
  readonly findings: readonly Finding[];
  /** What a restored ledger cannot know. */
  readonly notes: readonly string[];
}

const NOT_RESTORED = [
  'Each partition is at its newest whole version. Rollbacks, skips, failures and the journal of runs are not in the lake.',
  'What sinks had sent is not known. They send a held date only when it changes, or with --force.',
];

class Verifier {
  readonly findings: Finding[] = [];
  files = 0;

  constructor(private readonly workspace: Workspace) {}

  async verify(table: Table, restore: boolean): Promise<void> {
    const { ledger } = this.workspace;
    const partitions = await ledger.partitions(table.id);
    for (const { key, version } of partitions.values())
      for (const [kind, path] of version ? await this.faultsOf(version) : []) this.note(table, key, kind, path);

    const known = new Set([...(await ledger.allVersions(table.id)).values()].flat().map(({ folder }) => folder));
    const identity = await ledger.knownIdentity();
    const strays = (await this.manifests(table, known)).filter(({ key, version, ledger: its }) => {
      const partition = partitions.get(key);
      // Under this very ledger, a folder that is ahead of it may be what a crash left, or the ledger an older backup.
      if (its === identity) return restore && version.number > (partition?.versions ?? 0) && !partition?.expired;
      return !partition?.versions;
    });
    for (const group of groupBy(strays, ({ key }) => key)) {
      if (restore) await this.restore(table, group);
      else this.note(table, group[0].key, 'unrecorded', this.workspace.lake.url(group[0].version.folder ?? ''));
    }
    if (restore) await publish(this.workspace, table);
  }

  /** Records a sink's dates as seen, since the receiver most likely has them. */
  async hold(sink: Job): Promise<void> {
    const { decisions } = await planJob(new Run(this.workspace, {}), sink, new Map());
    for (const decision of decisions) {
      if (decision.kind !== 'build') continue;
      const { partition, basis } = decision;
      const skip = {
        by: 'code',
        reason: 'the ledger was restored',
        seen: basis,
        at: this.workspace.now().toISOString(),
      } as const;
      const held = partition.version ? acknowledged(partition, basis) : skipped(partition, skip);
      if (await this.workspace.ledger.commit({ job: sink.id, partition: held }))
        this.note(sink, partition.key, 'held', 'it is taken to have been sent');
    }
  }

  private async restore(table: Table, manifests: readonly [Manifest, ...Manifest[]]): Promise<void> {
    const { ledger, lake } = this.workspace;
    const [{ key }] = manifests;
    let partition = await ledger.partition(table.id, key);
    const versions = manifests.map(({ version }) => version);
    for (const version of versions.sort((a, b) => a.number - b.number || (a.builtAt < b.builtAt ? -1 : 1))) {
      const [fault] = await this.faultsOf(version);
      if (fault) {
        this.note(table, key, fault[0], `${fault[1]}, so version ${version.id} is not restored`);
        continue;
      }
      // Two writers may have had the same number, and which of them won is not known. So each gets its own.
      const number = Math.max(version.number, partition.versions + 1);
      const next = built(partition, { ...version, number });
      const committed = await ledger.commit({ job: table.id, partition: next });
      if (!committed)
        throw new HeadraceError('CONTENDED', { message: `A run is writing ${table.name}.`, hint: 'Let it end.' });
      partition = committed;
    }
    if (partition.version) this.note(table, key, 'restored', lake.url(partition.version.folder ?? ''));
  }

  private async manifests(table: Table, known: ReadonlySet<string | undefined>): Promise<Manifest[]> {
    const found: Manifest[] = [];
    for (const { path, hasManifest } of await foldersOf(this.workspace.lake, table)) {
      if (!hasManifest || known.has(path)) continue;
      const manifest = await readManifest(this.workspace.lake, path);
      if (manifest && manifest.format > FORMAT) throw newerFormat('lake', manifest.format);
      if (manifest) found.push({ ...manifest, version: { ...manifest.version, folder: path } });
      else this.note(table, 'whole', 'damaged', `the manifest of ${this.workspace.lake.url(path)}`);
    }
    return found;
  }

  private async faultsOf(version: Version): Promise<['missing' | 'damaged', string][]> {
    const { lake } = this.workspace;
    const { folder, parts, checksums = {} } = version;
    const faults: ['missing' | 'damaged', string][] = [];
    for (const name of new Set([...Object.keys(checksums), ...parts, ...quarantineParts(version)])) {
      const [path, scratch] = [`${folder}/${name}`, new Scratch()];
      // Of what a cluster wrote, only that it ends as Parquet does can be told.
      const isWhole = async (): Promise<boolean> =>
        name in checksums
          ? (await checksumOf(await lake.fetch(path, scratch))) === checksums[name]
          : (await lake.tail(path, 4)).bytes.toString() === 'PAR1';
      this.files++;
      try {
        if ((await lake.changeToken(path)) === undefined) faults.push(['missing', lake.url(path)]);
        else if (!(await isWhole())) faults.push(['damaged', lake.url(path)]);
      } finally {
        await scratch.remove();
      }
    }
    return faults;
  }

  private note({ pipeline, name: job }: Job, key: PartitionKey, kind: Finding['kind'], detail: string): void {
    this.findings.push({ pipeline, job, date: dateOf(key) ?? null, kind, detail });
  }
}

/** Checks every current version's files, and with `restore` gives the ledger what it lacks. */
export async function verify(
  workspace: Workspace,
  pipelines: readonly Pipeline[],
  { restore = false, jobs }: VerifyOptions,
): Promise<Verification> {
  const verifier = new Verifier(workspace);
  const { findings } = verifier;
  const selected = selectJobs(pipelines, jobs);
  for (const job of selected) if (job.kind === 'table' && !job.transient) await verifier.verify(job, restore);
  const restored = findings.some(({ kind }) => kind === 'restored');
  if (restored) {
    // All sinks are held, for one that was not selected would send everything again.
    for (const job of selectJobs(pipelines)) {
      if (job.kind === 'sink') await verifier.hold(job);
      else await settleWithoutFiles(workspace, job);
    }
  }
  const sound = findings.every(({ kind }) => kind === 'restored' || kind === 'held');
  return { sound, files: verifier.files, findings, notes: restored ? NOT_RESTORED : [] };
}

/** Gives a table what its readers need and the lake does not hold: its summary and, if it is transient, its versions. */
async function settleWithoutFiles(workspace: Workspace, table: Table): Promise<void> {
  const run = new Run(workspace, {});
  if (table.transient) await runJob(run, table, new Map()).finally(() => run.workers.close());
  const plan = await planJob(run, table, new Map()).catch(() => undefined);
  if (plan) await workspace.ledger.saveSummary(table.id, plan.planner.summary);
}
