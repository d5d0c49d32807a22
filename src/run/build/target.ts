/** What the stages of a build are given, and what they give. */
import type { PartitionDate, Relation } from '../../engines/duckdb/relation.js';
import type { Draft } from '../../lake/draft.js';
import type { Table } from '../../model/pipeline.js';
import {
  dateOf,
  type Basis,
  type Cause,
  type Check,
  type LoadedFile,
  type Partition,
  type Version,
} from '../../plan/state.js';
import type { Inputs, InputScan } from '../../transforms/inputs.js';
import type { LoadedSource } from '../ingest/loaded-source.js';
import type { Stop } from '../task-outcome.js';
import type { TaskTools } from '../tools.js';

/** One table's partition that is being built. A task has one for its own table, and one for each further output. */
export interface Target {
  readonly table: Table;
  /** The partition as it was planned, with the version that is to be replaced. */
  readonly partition: Partition;
  /** The versions of the table that the new one must agree with. */
  readonly peers: readonly Version[];
  readonly draft: Draft;
  readonly tools: TaskTools;
}

/** What the job's own table is to be made from. */
export interface BuildInputs {
  readonly basis: Basis;
  readonly causes: readonly Cause[];
  readonly scans: readonly InputScan[];
  /** Loads the source's rows for the partition. It gives nothing if the table has no source. */
  readonly load: () => Promise<LoadedSource | Stop | undefined>;
}

/** A draft's rows, as the ledger will describe them. */
export interface BuildOutput extends Pick<
  Version,
  'columns' | 'parts' | 'rows' | 'rejected' | 'dropped' | 'source' | 'quarantine' | 'log'
> {
  readonly checks: readonly Check[];
  readonly files: readonly LoadedFile[];
  /** How it compares with the current version, if that is known without reading either. `untouched` is in every file. */
  readonly compared?: 'untouched' | 'same' | 'different';
  /** Its content, if that is known without comparing its rows with those of other versions. */
  readonly content?: string;
}

export interface Computed {
  readonly output: BuildOutput;
  /** The rows from which further outputs start, and the inputs that they can read. It is asked only if there are any. */
  readonly result?: () => Promise<{ readonly rows: Relation; readonly inputs: Inputs } | Stop>;
}

/**
 * One way to compute a table's rows into its draft. All strategies share the stages before and after: loading,
 * further outputs, the schema's check, the comparison with earlier versions, writing the version, and the commit.
 */
export interface BuildStrategy {
  /** It is set if the version's id has been settled already, as when a cluster has been told where to write. */
  readonly versionId?: string;
  compute(target: Target, inputs: BuildInputs): Promise<Computed | Stop>;
}

/** The date column of a target's rows, and its value. A whole table has none. */
export function partitionDateOf({
  table: { dateColumn },
  partition,
}: Pick<Target, 'table' | 'partition'>): PartitionDate | undefined {
  const date = dateOf(partition.key);
  return dateColumn && date && { column: dateColumn, date };
}
