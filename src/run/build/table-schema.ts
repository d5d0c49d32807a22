/** How a new version's columns must relate to those that its table already has. */
import { HeadraceError } from '../../common/errors.js';
import { widenSpelled, type Column } from '../../model/column-type.js';
import { formatOfName } from '../../model/file-source.js';
import type { Table } from '../../model/pipeline.js';
import { describeSlots } from '../../plan/describe.js';
import type { Build } from '../../plan/planner.js';
import {
  describeSchemaChange,
  findConflict,
  mergeColumns,
  schemaChanges,
  type SchemaChange,
} from '../../plan/schema.js';
import type { Partitions, Slot, Version } from '../../plan/state.js';
import type { Expected } from '../../sources/records/columns.js';
import type { TaskContext } from '../task.js';

interface Context {
  readonly state: { readonly partitions: Partitions };
  readonly planned: ReadonlySet<Slot>;
  readonly runId?: string;
  readonly build?: Pick<Build, 'reason'>;
}

/**
 * The versions that a new one must agree with: those built by the present definition or, until there is one, those
 * that this run will not rebuild. So a type can change freely as long as every partition is rebuilt.
 */
export function peers(table: Table, { state, planned, runId, build }: Context, except?: Slot): Version[] {
  const same: Version[] = [];
  const staying: Version[] = [];
  for (const { slot, version } of state.partitions.values()) {
    if (!version || slot === except || (slot !== 'whole') !== table.dated) continue;
    // A forced rebuild infers afresh, or one odd value would settle a column's type for ever.
    if (build?.reason === 'forced' && planned.has(slot) && version.runId !== runId) continue;
    if (version.basis.definition === table.fingerprint) same.push(version);
    else if (!planned.has(slot)) staying.push(version);
  }
  return same.length > 0 ? same : staying;
}

/** The columns that the table's files are known to have, or with `of: 'result'` those of the table itself. */
export function knownColumns(table: Table, context: Context, of: 'source' | 'result'): Column[] {
  const lists = peers(table, context).map(
    (version) => (of === 'source' ? (version.source ?? version) : version).columns,
  );
  return mergeColumns(lists).filter((column) => !column.conflicted);
}

/** What the table's definition and its earlier files say of the next file. */
export function expectedOf(table: Table, context: Context): Expected {
  const spellings = peers(table, context).flatMap(({ basis }) =>
    basis.files.flatMap(({ rows, spelling }) => spelling ?? (rows > 0 ? {} : [])),
  );
  return { declared: table.columns, known: knownColumns(table, context, 'source'), spellings };
}

/** Refuses a type that cannot be widened to meet the table's, and returns the changes that pass. */
export function checkSchema(table: Table, columns: readonly Column[], context: TaskContext): SchemaChange[] {
  const { slot, version } = context.build.partition;
  const conflict = findConflict(columns, mergeColumns(peers(table, context, slot).map((peer) => peer.columns)));
  if (conflict) {
    const { column, other } = conflict;
    throw new HeadraceError('SCHEMA_CONFLICT', {
      message: `Column ${column.name} is now ${column.type}, but other partitions of ${table.name} hold it as ${other.type}, and neither holds all values of the other.`,
      hint: 'If the new type is meant, run with --refresh to rebuild the older partitions. Otherwise cast the column, or declare its type.',
      // Two files with a new column may have been inferred side by side. The second try knows of the first.
      retryable:
        table.source !== undefined &&
        table.steps.length === 0 &&
        !table.columns.some(({ name }) => name === column.name),
    });
  }
  let before = version && ([slot, version] as const);
  for (const other of version ? [] : context.state.partitions.values()) {
    if (other.version && other.slot < slot && other.slot > (before?.[0] ?? '')) before = [other.slot, other.version];
  }
  // An empty file has no columns to speak of.
  if (!before || before[1].columns.length === 0 || columns.length === 0) return [];
  const changes = schemaChanges(before[1].columns, columns);
  // Whoever changes the definition, or forces a rebuild, means it.
  if (before[1].basis.definition === table.fingerprint && context.build.reason !== 'forced')
    checkPolicy(table, changes, before[0]);
  return changes;
}

/** In these formats a field that is NULL in every record is simply not there. */
function mayOmitFields({ source }: Table): boolean {
  if (source?.type !== 'files') return false;
  return ['json', 'xml'].includes(source.read.format ?? formatOfName(source.pattern) ?? '');
}

function checkPolicy(table: Table, changes: readonly SchemaChange[], since: Slot): void {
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
      `The columns differ from those of ${describeSlots(table.name, [since])}, and schemaPolicy is ${schemaPolicy}:`,
      ...lines,
    ].join('\n'),
    hint: 'Correct the data. If the change is meant, accept it with --force, declare the column with optional: true, or set another schemaPolicy.',
  });
}
