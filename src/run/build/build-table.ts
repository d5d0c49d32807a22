/** Builds one partition of a table, and of its further outputs: make, check, compare, commit. */
import { digest, randomId } from '../../common/digest.js';
import type { Table } from '../../model/pipeline.js';
import { Draft } from '../../lake/draft.js';
import { versionFolder } from '../../lake/layout.js';
import { emptyPartition, type Partition, type Version } from '../../plan/state.js';
import { accumulate } from './accumulate.js';
import { encryptedColumns } from './finish-rows.js';
import { CannotCarry } from '../ingest/gone-files.js';
import { NoData } from '../ingest/load-remote.js';
import { RejectedRowsKept } from '../ingest/load-source.js';
import { makeRows, type Made, type Target } from './make-rows.js';
import type { ClusterTask } from './on-cluster.js';
import type { Declined } from './open-inputs.js';
import { isInterchangeable, knownContent } from './same-content.js';
import { sealVersion } from './write-version.js';
import { holdRollback, readingOf } from '../ingest/source-changes.js';
import { layoutOf } from './store-rows.js';
import { checkSchema, knownColumns } from './table-schema.js';
import { LostRace, provenance, type Outcome, type TaskContext, type TaskResult } from '../task.js';
import { readableScans } from './transient.js';

interface Building extends Target {
  readonly id: string;
  readonly cluster?: ClusterTask;
}

function begin(table: Table, context: TaskContext, cluster?: ClusterTask): Building {
  const { workspace, scratch, build } = context;
  const id = cluster?.versionId ?? `${build.partition.versions + 1}-${randomId()}`;
  const folder = versionFolder(table, build.partition.slot, id);
  const draft = table.transient
    ? Draft.inScratch(scratch)
    : new Draft(workspace.lake, folder, scratch, table.storage.tags);
  return { table, context, draft, id, cluster };
}

/** The same task, as one of its job's further outputs sees it. */
function contextOf(output: Table, context: TaskContext): TaskContext {
  const { build, state } = context;
  const partitions = state.outputs.get(output.id) ?? new Map<never, never>();
  const partition = partitions.get(build.partition.slot) ?? emptyPartition(build.partition.slot);
  return {
    ...context,
    state: { ...state, partitions },
    build: { ...build, partition, basis: { definition: output.fingerprint, files: [], inputs: {} } },
  };
}

async function decline({ status, reason }: Declined, [own, ...others]: [Building, ...Building[]]): Promise<TaskResult> {
  if (status === 'notReady') return { outcome: 'waiting', detail: reason ?? 'its code is not ready' };
  const { build, commit } = own.context;
  const result: TaskResult = { outcome: 'skipped', detail: reason ?? 'its code skipped the date' };
  // The version is all that is left of a file that has gone.
  const listed = new Set(build.basis.files.map(({ path }) => path));
  const holds = build.partition.version?.basis.files.some(({ path }) => !listed.has(path));
  const skipped = ({ context: { build: its } }: Building): Partition => {
    const { slot, revision, versions, version } = its.partition;
    return {
      slot,
      revision,
      versions,
      amendedAt: own.context.workspace.now().toISOString(),
      seen: its.basis,
      ...(holds ? { version } : { skipped: { by: 'code', reason } }),
    };
  };
  await commit(
    skipped(own),
    result,
    others.map((other) => ({ table: other.table, partition: skipped(other), result })),
  );
  return result;
}

/** Everything up to the commit. Until that is attempted, the draft can be thrown away without harm. */
async function prepare(building: Building, found: Made, outputs?: Version['outputs']): Promise<Outcome> {
  const { table, context, draft, id } = building;
  const { partition, basis } = context.build;
  const { slot, revision, versions, version: current } = partition;
  // Code that returns no rows names no columns either.
  const made =
    found.columns.length > 0 || found.rows > 0 ? found : { ...found, columns: knownColumns(table, context, 'result') };
  const schemaChanges = checkSchema(table, made.columns, context);
  const content = table.transient
    ? digest([
        table.fingerprint,
        made.files.map(({ hash }) => hash),
        Object.values(basis.inputs).map(({ contents }) => contents),
      ])
    : ((await knownContent(building, made)) ?? id);

  const unchanged = content === current?.content;
  const { columns, parts, rows, rejected, dropped, source, quarantine, log, files } = made;
  const facts = {
    dropped,
    checks: made.checks.length > 0 ? made.checks : undefined,
    basis: { ...basis, files },
    reading: readingOf(table),
    outputs,
  };
  const sameOutputs = digest([outputs]) === digest([current?.outputs]);
  let version: Version;
  if (unchanged && sameOutputs && (table.transient || isInterchangeable(current, made, table))) {
    version = { ...current, ...facts };
  } else {
    const encrypted = encryptedColumns(table);
    version = {
      id,
      content,
      ...provenance(context),
      rows,
      rejected,
      ...facts,
      dateColumn: table.dateColumn,
      columns,
      parts: [],
    };
    if (!table.transient) {
      const secret = Object.keys(encrypted).length > 0 ? encrypted : undefined;
      const stored = { ...version, parts, source, quarantine, log, layout: layoutOf(table), encrypted: secret };
      version = await sealVersion(context.workspace, { table, slot, current }, draft, stored);
    }
  }
  const covered = context.undercover ? [...(partition.standsFor ?? []), current?.content ?? ''] : undefined;
  const standsFor = unchanged ? partition.standsFor : covered;
  return {
    table,
    partition: {
      slot,
      revision,
      versions: Math.max(versions, version.number),
      version,
      standsFor,
      closed: partition.closed,
      amendedAt: partition.amendedAt,
    },
    result: { outcome: unchanged ? 'unchanged' : 'built', version, schemaChanges },
  };
}

async function make(own: Building, others: readonly Building[]): Promise<Made | Made[] | Declined> {
  const { table, context, cluster } = own;
  if (cluster) return cluster.make(own);
  const scans = await readableScans(table, context);
  return table.write ? accumulate(own, table.write, scans) : makeRows(own, others, scans);
}

async function prepareAll([own, ...others]: [Building, ...Building[]]): Promise<[Outcome, ...Outcome[]] | Declined> {
  const found = await make(own, others);
  if ('status' in found) return found;
  const [first, ...rest] = [found].flat() as [Made, ...Made[]];
  const further: Outcome[] = [];
  for (const [i, other] of others.entries()) further.push(await prepare(other, rest[i] as Made));
  const numbers = further.map(({ table: { id }, partition }) => [id, partition.version?.number ?? 0] as const);
  return [await prepare(own, first, further.length > 0 ? Object.fromEntries(numbers) : undefined), ...further];
}

/** The record says that the date was tried, so that it is not asked for in every run for ever. */
async function awaitData({ build: { partition }, commit }: TaskContext): Promise<TaskResult> {
  const result: TaskResult = { outcome: 'waiting', detail: 'the source has no rows for it' };
  if (!partition.noData || partition.failure) await commit({ ...partition, noData: true, failure: undefined }, result);
  return result;
}

export async function buildTable(table: Table, context: TaskContext): Promise<TaskResult> {
  const held = await holdRollback(table, context);
  if (held) return held;
  context.session.compression = table.storage.compression;
  const others = (table.outputs ?? []).map((output) => begin(output, contextOf(output, context)));
  const cluster = table.engine && (await (await import('./on-cluster.js')).clusterTask(table, context));
  const all: [Building, ...Building[]] = [begin(table, context, cluster), ...others];
  // What a failed removal leaves is an orphan, which nothing reads.
  const discard = (some: readonly Building[]): Promise<unknown> =>
    Promise.allSettled(some.map(({ draft }) => draft.discard()));

  let prepared;
  try {
    prepared = await prepareAll(all);
    context.signal.throwIfAborted();
  } catch (error) {
    if (!(error instanceof RejectedRowsKept)) await discard(all);
    if (error instanceof NoData) return awaitData(context);
    const onlyRedefined = context.build.causes.every(({ kind }) => kind === 'definition' || kind === 'forced');
    if (error instanceof CannotCarry && onlyRedefined)
      return { outcome: 'skipped', detail: `${error.message} It stays outdated.` };
    throw error;
  }
  const used = 'status' in prepared ? [] : prepared.map(({ partition }) => partition.version?.id);
  await discard(all.filter(({ id }) => !used.includes(id)));
  if ('status' in prepared) return decline(prepared, all);

  const [{ partition, result }, ...further] = prepared;
  // After any other error the write may still have happened, so the files must stay.
  await context.commit(partition, result, further).catch(async (error: unknown) => {
    if (error instanceof LostRace) await discard(all);
    throw error;
  });
  return result;
}
