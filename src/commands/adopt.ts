/**
 * Takes over the dates that another tool has built. Each is copied into a version of its own, which stands for the
 * table's present source and inputs, as after a rollback: it holds until those change.
 */
import type { Day } from '../calendar/day.js';
import { randomId } from '../common/digest.js';
import { asHeadraceError, HeadraceError, usageError, type ErrorReport } from '../common/errors.js';
import { identifier } from '../common/sql.js';
import { findByName, sameName, type Column } from '../model/column-type.js';
import { declaredResult, splitId, type DateColumn, type Job, type Table } from '../model/pipeline.js';
import { pathLiteral, readParquet, toRelation, type Relation } from '../engines/duckdb/relation.js';
import { Draft } from '../lake/draft.js';
import { versionFolder } from '../lake/layout.js';
import { Scratch } from '../platform/scratch.js';
import type { Storage } from '../storage/storage.js';
import { Planner } from '../plan/planner.js';
import { findConflict, mergeColumns } from '../plan/schema.js';
import { currentVersions, emptyPartition, isDate, isSettled, type Slot, type Version } from '../plan/state.js';
import { dateFolders, type DateFolder } from './adopt-folders.js';
import { Indexer } from '../run/ingest/file-index.js';
import { asDeclared } from '../run/build/finish-rows.js';
import { gather, NO_SOURCE, readLedger, type Gathered } from '../run/gather.js';
import { keepingOf } from '../run/ingest/source-parts.js';
import { together } from '../run/build/make-rows.js';
import { findJob, requestFor } from '../run/options.js';
import type { OpenProject } from '../project/project.js';
import { publish } from '../run/deliver/publish.js';
import { Run } from '../run/run-context.js';
import { planJob } from '../run/run-job.js';
import { forgetFailure } from '../run/run-task.js';
import { sealVersion } from '../run/build/write-version.js';
import { layoutOf, storeRows } from '../run/build/store-rows.js';
import { LostRace, provenance, type TaskContext } from '../run/task.js';
import { isProtected } from '../run/withhold.js';

export interface AdoptOptions {
  /** Records that the table's sinks have sent the adopted dates, so that they send only later changes. */
  readonly sent?: boolean;
}

export interface AdoptedDate {
  readonly folder: string;
  readonly date: string | null;
  /** A date is `kept` if the table has it already. */
  readonly outcome: 'adopted' | 'kept' | 'failed';
  readonly rows?: number;
  readonly error?: ErrorReport;
}

export interface AdoptionReport {
  readonly table: string;
  readonly dates: readonly AdoptedDate[];
  readonly notes: readonly string[];
}

/** No definition of ours made the rows, so the next build may have other columns. */
const FOREIGN = 'adopted';

function obstacleOf(table: Table): string | undefined {
  const { source } = table;
  if (!table.dated) return 'has no dates';
  if (table.transient) return 'is transient, and keeps no rows';
  if (table.producer ?? table.outputs) return 'is built together with other tables';
  if (isProtected(table)) return 'protects columns, which the adopted rows would show';
  const incremental = source?.type === 'kafka' || (source?.type === 'database' && source.offset);
  return (table.write ?? incremental)
    ? 'adds to its rows, and adopted ones do not tell what it has taken in'
    : undefined;
}

function refusal({ url }: DateFolder, problem: string, hint: string): HeadraceError {
  return new HeadraceError('BAD_FILE', { message: `${url} ${problem}.`, hint });
}

class Adoption {
  /** Those of all of the table's versions. */
  private columns: readonly Column[];

  constructor(
    private readonly run: Run,
    private readonly table: Table,
    private readonly storage: Storage,
    private readonly state: Gathered,
  ) {
    this.columns = mergeColumns(currentVersions(state.partitions, true).map(([, { columns }]) => columns));
  }

  planner(): Planner {
    return new Planner(this.table, this.state, requestFor(this.table, {}, this.run.startedAt));
  }

  async adopt(folder: DateFolder, planner: Planner): Promise<AdoptedDate> {
    const { url, date, flaw } = folder;
    const about = { folder: url, date: date ?? null };
    const { first, start, end } = planner.outline;
    try {
      if (!date)
        throw refusal(folder, 'names no date', 'If that is how its dates are written, set storage.dateFormat.');
      if (isSettled(this.state.partitions.get(date))) return { ...about, outcome: 'kept' };
      if (flaw) throw refusal(folder, flaw, 'Build the date again, there or here.');
      if ((start !== undefined && date < (first ?? date)) || date > (end ?? date))
        throw refusal(folder, "lies outside the table's dates", 'To adopt it, move start or end.');
      return { ...about, outcome: 'adopted', rows: (await this.commit(folder, date, planner)).rows };
    } catch (error) {
      if (error instanceof LostRace) return { ...about, outcome: 'kept' };
      return { ...about, outcome: 'failed', error: asHeadraceError(error).toJSON() };
    }
  }

  private async commit(folder: DateFolder, date: Day, planner: Planner): Promise<Version> {
    const { run, table, state } = this;
    const { workspace, runId, signal, workers } = run;
    const before = state.partitions.get(date) ?? emptyPartition(date);
    const id = `${before.versions + 1}-${randomId()}`;
    const scratch = new Scratch();
    const draft = new Draft(workspace.lake, versionFolder(table, date, id), scratch, table.storage.tags);
    const seen = planner.present(date);
    const commit: TaskContext['commit'] = async (partition) => {
      const committed = await workspace.ledger.commit({ job: table.id, partition });
      if (committed) return committed;
      await draft.discard();
      throw new LostRace();
    };
    return workspace.engine
      .withSession({ timezone: table.timezone, signal }, async (session) => {
        session.compression = table.storage.compression;
        const build = { kind: 'build', partition: before, reason: 'new', causes: [], basis: seen } as const;
        const context: TaskContext = {
          ...{ workspace, runId, build, state, session, scratch, signal, workers, commit },
          ...{ planned: new Set<Slot>([date]), undercover: false, labels: {}, log: () => undefined },
        };
        const version = await this.copy(folder, id, draft, context).catch(async (error: unknown) => {
          await draft.discard();
          throw error;
        });
        state.partitions.set(
          date,
          await commit({ slot: date, revision: before.revision, versions: version.number, version, seen }),
        );
        this.columns = mergeColumns([this.columns, version.columns]);
        await forgetFailure(run, before.failure);
        return version;
      })
      .finally(() => scratch.remove());
  }

  private async copy(folder: DateFolder, id: string, draft: Draft, context: TaskContext): Promise<Version> {
    const { table, storage } = this;
    const { partition, basis } = context.build;
    const relations: Relation[] = [];
    for (const { path } of folder.files)
      relations.push(await this.read(folder, await storage.fetch(path, context.scratch), context));
    const declared = (declaredResult(table) ? table.columns : [])
      .filter(({ name }) => !sameName(name, table.dateColumn?.name ?? ''))
      .map(({ name, type, optional, added }) => ({ name, type, optional: optional ?? added !== undefined }));
    const rows = asDeclared(together(relations), declared);
    const conflict = findConflict(rows.columns, mergeColumns([this.columns]));
    if (conflict) {
      const { column, other } = conflict;
      const message = `${folder.url} holds ${column.name} as ${column.type}, and other dates hold it as ${other.type}.`;
      throw new HeadraceError('SCHEMA_CONFLICT', { message, hint: "Declare the column's type, and adopt again." });
    }
    const stored = await storeRows(table, context, draft, rows);
    for (const { path, stamp } of folder.files)
      if ((await storage.stamp(path)) !== stamp)
        throw refusal(folder, 'changed while it was read', 'Stop what writes there, and adopt again.');
    return sealVersion(context.workspace, { table, slot: partition.slot }, draft, {
      ...{ id, content: id, ...provenance(context), ...stored, rejected: 0, dropped: 0 },
      basis: { definition: FOREIGN, files: [], inputs: basis.inputs },
      columns: rows.columns,
      dateColumn: table.dateColumn,
      layout: layoutOf(table),
      // Its columns say nothing about those of a source that the table alters.
      source: table.source && keepingOf(table) !== 'rows' ? { columns: [], kept: false } : undefined,
      adopted: { from: folder.url, files: basis.files.map(({ path }) => path) },
    });
  }

  /** Spark writes a timestamp as an instant in INT96, which DuckDB takes for the time of day in UTC. */
  private async read({ column }: DateFolder, path: string, { session }: TaskContext): Promise<Relation> {
    const { table } = this;
    const file = await toRelation(session, `from ${readParquet([path])}`, table.dateColumn);
    const found = await session.rows(`select name from parquet_schema(${pathLiteral(path)}) where type = 'INT96'`);
    const items = file.columns
      .filter(({ name }) => !sameName(name, column))
      .map(({ name, type }) => {
        if (type !== 'timestamp' || !found.some((row) => row.name === name)) return identifier(name);
        const wanted =
          findByName([...table.columns, ...this.columns], name)?.type === 'timestamptz' ? 'timestamptz' : type;
        return `timezone('UTC', ${identifier(name)})::${wanted} as ${identifier(name)}`;
      });
    return toRelation(session, `select ${items.join(', ')} from (${file.sql})`);
  }
}

/** Files are listed, so that those which are there now count as loaded. No database is asked. */
async function stateOf(run: Run, table: Table): Promise<Gathered> {
  if (table.source?.type !== 'files')
    return { ...(await readLedger(run.workspace.ledger, table, new Map())), ...NO_SOURCE };
  const indexer = new Indexer(run, table, table.source, requestFor(table, {}, run.startedAt).today);
  return gather(run, table, new Map(), { indexer }).finally(() => indexer.splits.close());
}

/** The first deliveries of a sink that would read nothing but adopted rows. With `sent`, they are recorded as made. */
async function settleSink(run: Run, sink: Job, table: Table, { partitions }: Gathered, sent: boolean): Promise<number> {
  let unsent = 0;
  for (const decision of (await planJob(run, sink, new Map())).decisions) {
    if (decision.kind !== 'build' || isSettled(decision.partition) || decision.partition.sending !== undefined)
      continue;
    const slots = Object.keys(decision.basis.inputs[table.id]?.contents ?? {}) as Slot[];
    if (slots.length === 0 || !slots.every((slot) => partitions.get(slot)?.version?.adopted)) continue;
    const { slot, revision, versions } = decision.partition;
    const skipped = { by: 'user', reason: 'it was sent before it was adopted' } as const;
    const partition = { slot, revision, versions, skipped, seen: decision.basis };
    if (!sent || !(await run.workspace.ledger.commit({ job: sink.id, partition }))) unsent++;
  }
  return unsent;
}

export async function adopt(
  { workspace, pipelines }: Pick<OpenProject, 'workspace' | 'pipelines'>,
  name: string,
  location: string,
  { sent = false }: AdoptOptions = {},
): Promise<AdoptionReport> {
  const table = findJob(pipelines, name);
  if (table.kind === 'sink') throw usageError(`${table.name} is a sink.`, 'Adopt its table, with --sent.');
  const obstacle = obstacleOf(table);
  if (obstacle)
    throw usageError(
      `${table.name} ${obstacle}.`,
      'Load the old folder as a table of its own, with read.format: hive.',
    );
  const { storage, folders } = await dateFolders(workspace, location, table.dateColumn as DateColumn);
  const run = new Run(workspace, {});
  const state = await stateOf(run, table);
  const adoption = new Adoption(run, table, storage, state);

  const planner = adoption.planner();
  const dates: AdoptedDate[] = [];
  for (const folder of folders) dates.push(await adoption.adopt(folder, planner));
  const { outline } = adoption.planner();
  await workspace.ledger.saveOutline(table.id, outline);
  await publish(workspace, table);
  await workspace.ledger.saveRun({
    ...{ runId: run.runId, command: 'adopt', pipeline: table.pipeline, options: { job: table.name, location, sent } },
    ...{ startedAt: run.startedAt.toISOString(), finishedAt: workspace.now().toISOString() },
    status: dates.some(({ error }) => error) ? 'failed' : 'succeeded',
  });

  const notes = [...state.inputs]
    .filter(([, { partitions }]) => partitions.size === 0)
    .map(
      ([id]) => `${splitId(id).name} has no dates yet. As it gets them, the dates that read them will be built again.`,
    );
  const [oldest] = currentVersions(state.partitions, true)
    .map(([slot]) => slot)
    .filter(isDate);
  if (oldest && oldest < (outline.first ?? oldest))
    notes.push(
      `Other jobs see ${table.name} only from ${outline.first}, where its inputs begin. Set start: ${oldest}.`,
    );
  for (const sink of pipelines.flatMap(({ jobs }) => jobs)) {
    const reads = sink.kind === 'sink' && sink.inputs.some((input) => input.table === table.id);
    if (reads && (await settleSink(run, sink, table, state, sent)) > 0)
      notes.push(`${sink.name} will send the adopted dates. If they have been sent, adopt again with --sent.`);
  }
  return { table: table.name, dates, notes };
}
