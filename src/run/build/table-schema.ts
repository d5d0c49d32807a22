/** How a new version's columns must relate to those that its table already has. */
import { HeadraceError } from '../../common/errors.js';
import { findByName, widenSpelled, type Column } from '../../model/column-type.js';
import { fileSourceOf, type Table } from '../../model/pipeline.js';
import { describePartitions } from '../../plan/describe.js';
import {
  describeSchemaChange,
  findConflict,
  mergeColumns,
  schemaChanges,
  type SchemaChange,
} from '../../plan/schema.js';
import { isDate, type Partition, type PartitionKey, type Partitions, type Version } from '../../plan/state.js';
import type { Expected } from '../../sources/formats/format.js';
import { formatOfName } from '../../sources/formats/options.js';
import type { Target } from './target.js';

/** What a run is about to do to a table. */
export interface Rebuilding {
  /** Every date that it is about to build. */
  readonly planned: ReadonlySet<PartitionKey>;
  /** The run's id, if it rebuilds those dates by force. */
  readonly forcedBy?: string;
}

/**
 * The versions that a new one must agree with: those built by the present definition or, until there is one, those
 * that this run will not rebuild. So a type can change freely as long as every partition is rebuilt.
 */
export function peersOf(
  table: Table,
  partitions: Partitions,
  rebuilding?: Rebuilding,
  except?: PartitionKey,
): Version[] {
  const same: Version[] = [];
  const staying: Version[] = [];
  for (const { key, version } of partitions.values()) {
    if (!version || key === except || isDate(key) !== table.dated) continue;
    const isPlanned = rebuilding?.planned.has(key);
    // A forced rebuild infers afresh, or one odd value would settle a column's type for ever.
    if (isPlanned && rebuilding?.forcedBy !== undefined && version.runId !== rebuilding.forcedBy) continue;
    if (version.basis.definition === table.fingerprint) same.push(version);
    else if (!isPlanned) staying.push(version);
  }
  return same.length > 0 ? same : staying;
}

/** The columns that the table's files are known to have, or with `of: 'result'` those of the table itself. */
export function knownColumns(peers: readonly Version[], of: 'source' | 'result'): Column[] {
  const lists = peers.map((version) => (of === 'source' ? (version.source ?? version) : version).columns);
  return mergeColumns(lists).filter((column) => !column.conflicted);
}

/** What the table's definition and its earlier files say of the next file. */
export function expectedOf(table: Table, peers: readonly Version[]): Expected {
  const spellings = peers.flatMap(({ basis }) =>
    basis.files.flatMap(({ rows, spelling }) => spelling ?? (rows > 0 ? {} : [])),
  );
  return { declared: table.columns, known: knownColumns(peers, 'source'), spellings };
}

function checkTypes(table: Table, columns: readonly Column[], peers: readonly Version[]): void {
  const conflict = findConflict(columns, mergeColumns(peers.map((peer) => peer.columns)));
  if (!conflict) return;
  const { column, other } = conflict;
  const isInferred = table.source !== undefined && table.steps.length === 0 && !findByName(table.columns, column.name);
  throw new HeadraceError('SCHEMA_CONFLICT', {
    message: `Column ${column.name} is now ${column.type}, but other partitions of ${table.name} hold it as ${other.type}, and neither holds all values of the other.`,
    hint: 'If the new type is meant, run with --refresh to rebuild the older partitions. Otherwise cast the column, or declare its type.',
    // Two files with a new column may have been inferred side by side. The second try knows of the first.
    retryable: isInferred,
  });
}

/** The partition whose columns a new version is compared with: its own if that is built, or else the one before it. */
function predecessorOf(partition: Partition, partitions: Partitions): Partition | undefined {
  if (partition.version) return partition;
  let before: Partition | undefined;
  for (const other of partitions.values())
    if (other.version && other.key < partition.key && other.key > (before?.key ?? '')) before = other;
  return before;
}

/** Refuses a type that cannot be widened to meet the table's, and returns the changes that pass. */
export function checkSchema(
  { table, partition }: Target,
  columns: readonly Column[],
  partitions: Partitions,
  rebuilding: Rebuilding,
): SchemaChange[] {
  checkTypes(table, columns, peersOf(table, partitions, rebuilding, partition.key));
  const { key, version: before } = predecessorOf(partition, partitions) ?? partition;
  // An empty file has no columns to speak of.
  if (!before || before.columns.length === 0 || columns.length === 0) return [];
  const changes = schemaChanges(before.columns, columns);
  // Whoever changes the definition, or forces a rebuild, means it.
  if (before.basis.definition === table.fingerprint && rebuilding.forcedBy === undefined)
    checkPolicy(table, changes, key);
  return changes;
}

/** In these formats a field that is NULL in every record is simply not there. */
function mayOmitFields(table: Table): boolean {
  const source = fileSourceOf(table);
  if (!source) return false;
  return ['json', 'xml'].includes(source.read.format ?? formatOfName(source.pattern) ?? '');
}

function checkPolicy(table: Table, changes: readonly SchemaChange[], since: PartitionKey): void {
  const { schemaPolicy } = table;
  const refused = changes.filter(({ change, from, to = 'null' }) => {
    if (change === 'removed') return schemaPolicy !== 'lenient' && from !== 'null' && !mayOmitFields(table);
    // A day whose values need less room than the others is no change of the table.
    const wider = widenSpelled(from ?? 'null', to);
    if (change === 'retyped' && wider === from) return false;
    return schemaPolicy === 'frozen' || (wider === undefined && schemaPolicy === 'evolve');
  });
  if (refused.length === 0) return;
  const lines = refused.map((change) => `  ${describeSchemaChange(change).replace(', and reads as NULL', '')}`);
  throw new HeadraceError('SCHEMA_CONFLICT', {
    message: [
      `The columns differ from those of ${describePartitions(table.name, [since])}, and schemaPolicy is ${schemaPolicy}:`,
      ...lines,
    ].join('\n'),
    hint: 'Correct the data. If the change is meant, accept it with --force, declare the column with optional: true, or set another schemaPolicy.',
  });
}
