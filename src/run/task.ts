/** What one task works with, and what it hands back. */
import { HeadraceError } from '../common/errors.js';
import type { Job, Table } from '../model/pipeline.js';
import type { Session } from '../engines/duckdb/session.js';
import type { Scratch } from '../platform/scratch.js';
import type { Build } from '../plan/planner.js';
import type { TaskReport } from '../plan/report.js';
import { mergeColumns, type MergedColumn, type SchemaChange } from '../plan/schema.js';
import { currentVersions, type Check, type Partition, type Slot, type Version } from '../plan/state.js';
import type { InputState } from '../plan/window.js';
import type { InputScan } from '../transforms/inputs.js';
import type { LogLevel } from '../transforms/step.js';
import type { Workers } from '../transforms/typescript/workers.js';
import type { Gathered } from './gather.js';
import type { Workspace } from './workspace.js';

export interface TaskContext {
  readonly workspace: Workspace;
  readonly runId: string;
  readonly build: Build;
  readonly state: Gathered;
  /** Every date that the job is about to build. */
  readonly planned: ReadonlySet<Slot>;
  readonly undercover: boolean;
  /** What code is told of its job and date. */
  readonly labels: Readonly<Record<string, string>>;
  readonly session: Session;
  readonly scratch: Scratch;
  readonly signal: AbortSignal;
  readonly workers: Workers;
  readonly log: (level: LogLevel, message: string) => void;
  /** Writes the partition, with `result` as its line in the journal. Throws {@link LostRace} if another writer came first. */
  readonly commit: (partition: Partition, result?: TaskResult, outputs?: readonly Outcome[]) => Promise<Partition>;
}

export interface TaskResult {
  readonly outcome: TaskReport['outcome'];
  readonly version?: Version;
  readonly detail?: string;
  readonly schemaChanges?: readonly SchemaChange[];
  readonly error?: TaskReport['error'];
  readonly rejected?: number;
  readonly checks?: readonly Check[];
}

/** What a task has come to for one of the tables that it commits. */
export interface Outcome {
  readonly table: Table;
  readonly partition: Partition;
  readonly result: TaskResult;
}

export function labelsOf({ labels }: Job, slot: Slot): TaskContext['labels'] {
  const [year = '', month = '', day = ''] = slot.split('-');
  return slot === 'whole' ? labels : { ...labels, date: slot, year, month, day };
}

export function timedOut({ timeoutMs = 0 }: Job): HeadraceError {
  const message = `The task ran past its time limit of ${timeoutMs / 1000} s, and was stopped.`;
  return new HeadraceError('TIMED_OUT', { message, hint: 'Make it faster, or raise its timeout.' });
}

/** The partition changed after it was planned. That is no failure: it is planned again. */
export class LostRace extends Error {}

/** A whole table's first version can have thousands. The basis has the full record. */
const MOST_CAUSES = 100;

/** What every new version says of how it came to be. */
export function provenance({
  build,
  runId,
  workspace,
}: TaskContext): Pick<Version, 'number' | 'runId' | 'builtAt' | 'reason' | 'causes' | 'replaced'> {
  const { version, versions } = build.partition;
  return {
    replaced: version?.number === versions ? undefined : version?.number,
    number: build.partition.versions + 1,
    runId,
    builtAt: workspace.now().toISOString(),
    reason: build.reason,
    causes: build.causes.slice(0, MOST_CAUSES),
  };
}

const schemas = new WeakMap<InputState, MergedColumn[]>();

function schemaOf(state: InputState, dated: boolean): MergedColumn[] {
  const columns =
    schemas.get(state) ?? mergeColumns(currentVersions(state.partitions, dated).map(([, version]) => version.columns));
  schemas.set(state, columns);
  return columns;
}

/** The very versions that the task was planned from, whatever has been committed since. */
export function inputScans(job: Job, { build, state }: TaskContext): InputScan[] {
  return job.inputs.map((input) => {
    const source = state.inputs.get(input.table) ?? {
      partitions: state.partitions,
      outline: state.outline,
      prospects: new Map(),
    };
    const read = build.basis.inputs[input.table] ?? { contents: {} };
    const versions = (Object.keys(read.contents) as Slot[]).flatMap((slot) => {
      const version = source.partitions.get(slot)?.version;
      return version ? [[slot, version] as const] : [];
    });
    const columns = schemaOf(source, input.dated);
    const built = columns.length > 0;
    return {
      input,
      read,
      versions,
      built,
      columns: built ? columns : (source.outline?.columns ?? []),
      dateColumn: source.outline?.dateColumn,
    };
  });
}
