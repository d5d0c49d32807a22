/** The bookkeeping about a lake, over any {@link Store}. `docs/storage.md` describes its records. */
import { digest, randomId } from '../common/digest.js';
import { HeadraceError } from '../common/errors.js';
import type { Column } from '../model/column-type.js';
import { splitId, type JobId, type Outline } from '../model/pipeline.js';
import type { TaskReport } from '../plan/report.js';
import { emptyPartition, type Partition, type Slot, type Version } from '../plan/state.js';
import type { Put, Store, StoredRecord, Write } from './store.js';

/** Raised whenever an earlier release would misread what a later one writes. */
export const FORMAT = 1;

/** A run, rollback or skip in the journal. */
export interface RunEntry {
  readonly runId: string;
  readonly command: 'run' | 'rollback' | 'skip' | 'adopt';
  readonly pipeline: string;
  /** As the command was given. Variables are left out. */
  readonly options: Readonly<Record<string, unknown>>;
  readonly startedAt: string;
  readonly finishedAt?: string;
  /** The execution that carries it out, if it is deployed. */
  readonly execution?: string;
  /** The process that carries it out, if it is local. */
  readonly process?: { readonly host: string; readonly pid: number };
  /** A run that was killed stays `running`. */
  readonly status: 'running' | 'succeeded' | 'failed' | 'interrupted';
}

export interface Change {
  readonly job: JobId;
  /** The partition as it is to be, with the revision that was read. */
  readonly partition: Partition;
  readonly entry?: JournalEntry;
  /** The numbers of earlier versions whose records go. */
  readonly forgets?: readonly number[];
}

export interface JournalEntry {
  readonly runId: string;
  readonly task: TaskReport;
}

/** Columns are stored once for each schema, and versions name them by digest. */
type StoredVersion = Omit<Version, 'columns' | 'source'> & {
  columns: string;
  source?: { columns: string; kept: boolean };
};
type StoredPartition = Omit<Partition, 'slot' | 'revision' | 'version'> & { version?: StoredVersion };

/** Every scope starts with its pipeline's name, so that a role can be confined to one pipeline's records. */
function scopeOf(job: JobId, kind: 'partitions' | 'versions'): string {
  const { pipeline, name } = splitId(job);
  return `${pipeline}/${kind}/${name}`;
}

function versionKey(slot: Slot, number: number): string {
  return `${slot}/${String(number).padStart(10, '0')}`;
}

function taskWrite({ runId, task }: JournalEntry): Put {
  return {
    scope: `${task.pipeline}/tasks/${runId}`,
    key: `${task.job}/${task.date ?? 'whole'}`,
    value: JSON.stringify(task),
  };
}

function values<T>(records: readonly StoredRecord[]): T[] {
  return records.map(({ value }) => JSON.parse(value) as T);
}

const IDENTITY = { scope: '_ledger', key: 'identity' };

export function newerFormat(what: 'ledger' | 'lake', format: string | number): HeadraceError {
  return new HeadraceError('LEDGER_UNREADABLE', {
    message: `The ${what} is in format ${format}, and this release of Headrace knows formats up to ${FORMAT}.`,
    hint: 'Upgrade Headrace. Nothing was changed.',
  });
}

export class Ledger {
  private id?: string;
  /** By scope and digest. They never change, so they are read once. */
  private readonly schemas = new Map<string, readonly Column[]>();

  private constructor(
    readonly store: Store,
    private formatted: boolean,
  ) {}

  static async open(store: Store): Promise<Ledger> {
    const format = (await store.get('_ledger', 'format'))?.value;
    if (format === undefined || format === String(FORMAT)) return new Ledger(store, format !== undefined);
    throw newerFormat('ledger', format);
  }

  /** Tells this ledger from any other that has written to the same lake. It has none until it is first asked for. */
  async identity(): Promise<string> {
    if (!(await this.knownIdentity())) await this.store.write([{ ...IDENTITY, value: randomId(), ifRevision: 0 }]);
    return (await this.knownIdentity()) as string;
  }

  async knownIdentity(): Promise<string | undefined> {
    return (this.id ??= (await this.store.get(IDENTITY.scope, IDENTITY.key))?.value);
  }

  async outline(job: JobId): Promise<Outline | undefined> {
    const record = await this.store.get(`${splitId(job).pipeline}/outlines`, job);
    return record && (JSON.parse(record.value) as Outline);
  }

  async outlines(pipeline: string): Promise<Map<JobId, Outline>> {
    return new Map(
      (await this.store.list(`${pipeline}/outlines`)).map(({ key, value }) => [key, JSON.parse(value) as Outline]),
    );
  }

  async saveOutline(job: JobId, outline: Outline): Promise<void> {
    await this.append([{ scope: `${splitId(job).pipeline}/outlines`, key: job, value: JSON.stringify(outline) }]);
  }

  /** All of a job's partitions, or the `last` so many, in one read. */
  async partitions(job: JobId, last?: number): Promise<Map<Slot, Partition>> {
    const partitions = new Map<Slot, Partition>();
    for (const record of await this.store.list(scopeOf(job, 'partitions'), { last }))
      partitions.set(record.key as Slot, await this.toPartition(job, record));
    return partitions;
  }

  async partition(job: JobId, slot: Slot): Promise<Partition> {
    const record = await this.store.get(scopeOf(job, 'partitions'), slot);
    return record ? this.toPartition(job, record) : emptyPartition(slot);
  }

  /** Oldest first. */
  async versions(job: JobId, slot: Slot, last?: number): Promise<Version[]> {
    const records = await this.store.list(scopeOf(job, 'versions'), { prefix: `${slot}/`, last });
    return Promise.all(values<StoredVersion>(records).map((version) => this.toVersion(job, version)));
  }

  /** Those of every partition, in one read. */
  async allVersions(job: JobId): Promise<Map<Slot, Version[]>> {
    const all = new Map<Slot, Version[]>();
    for (const { key, value } of await this.store.list(scopeOf(job, 'versions'))) {
      const slot = key.slice(0, key.indexOf('/')) as Slot;
      all.set(slot, [...(all.get(slot) ?? []), await this.toVersion(job, JSON.parse(value) as StoredVersion)]);
    }
    return all;
  }

  async version(job: JobId, slot: Slot, number: number): Promise<Version | undefined> {
    const record = await this.store.get(scopeOf(job, 'versions'), versionKey(slot, number));
    return record && this.toVersion(job, JSON.parse(record.value) as StoredVersion);
  }

  /** Writes one partition. Returns it as it now is, or nothing if another writer changed it first. */
  async commit(change: Change): Promise<Partition | undefined> {
    return (await this.commitAll([change]))?.[0];
  }

  /** The one write that makes versions current, together with their lines in the journal. It happens whole or not at all. */
  async commitAll(changes: readonly Change[]): Promise<Partition[] | undefined> {
    await this.ensureFormat();
    const writes: Write[] = [];
    const records: [JobId, StoredRecord][] = [];
    for (const { job, partition, entry, forgets = [] } of changes) {
      const { slot, revision, version, ...rest } = partition;
      const stored = version && (await this.fromVersion(job, version));
      const value = JSON.stringify({ ...rest, version: stored } satisfies StoredPartition);
      writes.push({ scope: scopeOf(job, 'partitions'), key: slot, value, ifRevision: revision });
      if (stored)
        writes.push({
          scope: scopeOf(job, 'versions'),
          key: versionKey(slot, stored.number),
          value: JSON.stringify(stored),
        });
      for (const number of forgets) writes.push({ scope: scopeOf(job, 'versions'), key: versionKey(slot, number) });
      if (entry) writes.push(taskWrite(entry));
      records.push([job, { key: slot, revision: revision + 1, value }]);
    }
    if (!(await this.store.write(writes))) return undefined;
    return Promise.all(records.map(([job, record]) => this.toPartition(job, record)));
  }

  async saveRun(run: RunEntry): Promise<void> {
    await this.append([{ scope: `${run.pipeline}/runs`, key: run.runId, value: JSON.stringify(run) }]);
  }

  /** Journals tasks that changed no partition. */
  async saveTasks(entries: readonly JournalEntry[]): Promise<void> {
    await this.append(entries.map(taskWrite));
  }

  async run(pipeline: string, runId: string): Promise<RunEntry | undefined> {
    const record = await this.store.get(`${pipeline}/runs`, runId);
    return record && (JSON.parse(record.value) as RunEntry);
  }

  /** Oldest first. */
  async runs(pipeline: string, last: number): Promise<RunEntry[]> {
    return values(await this.store.list(`${pipeline}/runs`, { last }));
  }

  async tasks(pipeline: string, runId: string, job?: string): Promise<TaskReport[]> {
    return values(await this.store.list(`${pipeline}/tasks/${runId}`, { prefix: job && `${job}/` }));
  }

  private async append(writes: readonly Put[]): Promise<void> {
    if (writes.length === 0) return;
    await this.ensureFormat();
    await this.store.append(writes);
  }

  private async ensureFormat(): Promise<void> {
    if (!this.formatted)
      await this.store.write([{ scope: '_ledger', key: 'format', value: String(FORMAT), ifRevision: 0 }]);
    this.formatted = true;
  }

  private async toPartition(job: JobId, { key, revision, value }: StoredRecord): Promise<Partition> {
    const stored = JSON.parse(value) as StoredPartition;
    return {
      ...stored,
      slot: key as Slot,
      revision,
      version: stored.version && (await this.toVersion(job, stored.version)),
    };
  }

  private async toVersion(job: JobId, stored: StoredVersion): Promise<Version> {
    const source = stored.source && { ...stored.source, columns: await this.loadColumns(job, stored.source.columns) };
    return { ...stored, columns: await this.loadColumns(job, stored.columns), source };
  }

  private async fromVersion(job: JobId, version: Version): Promise<StoredVersion> {
    const source = version.source && {
      ...version.source,
      columns: await this.saveColumns(job, version.source.columns),
    };
    return { ...version, columns: await this.saveColumns(job, version.columns), source };
  }

  private async loadColumns(job: JobId, key: string): Promise<readonly Column[]> {
    const scope = `${splitId(job).pipeline}/schemas`;
    const known = this.schemas.get(scope + key);
    if (known) return known;
    const record = await this.store.get(scope, key);
    if (!record) {
      throw new HeadraceError('LEDGER_UNREADABLE', {
        message: `The ledger has lost the schema ${key}.`,
        hint: 'Restore it from a backup.',
      });
    }
    const columns = JSON.parse(record.value) as Column[];
    this.schemas.set(scope + key, columns);
    return columns;
  }

  private async saveColumns(job: JobId, given: readonly Column[]): Promise<string> {
    const columns = given.map(({ name, type }) => ({ name, type }));
    const key = digest(columns);
    const scope = `${splitId(job).pipeline}/schemas`;
    if (!this.schemas.has(scope + key)) {
      await this.store.append([{ scope, key, value: JSON.stringify(columns) }]);
      this.schemas.set(scope + key, columns);
    }
    return key;
  }
}
