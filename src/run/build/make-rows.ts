/** Makes the rows of a task: from the source or the inputs, through the steps and the contract, into a draft. */
import { findByName, type Column } from '../../model/column-type.js';
import type { Table } from '../../model/pipeline.js';
import type { Step } from '../../model/step.js';
import { scanFiles, widened, type Relation } from '../../engines/duckdb/relation.js';
import { fetchParts, unionAll } from '../../engines/duckdb/scan.js';
import type { Draft } from '../../lake/draft.js';
import { partName, quarantineParts } from '../../lake/layout.js';
import { mergeColumns } from '../../plan/schema.js';
import { dateOf, type Check, type LoadedFile, type Version } from '../../plan/state.js';
import type { Inputs, InputScan } from '../../transforms/inputs.js';
import { runSteps } from '../../transforms/steps.js';
import { asDeclared, finishRows, limitColumns, type Finished } from './finish-rows.js';
import { loadSource } from '../ingest/load-source.js';
import { openInputs, type Declined } from './open-inputs.js';
import { spill, stampOf, withDate, type Rows } from './rows.js';
import { keepingOf, type Held, type LoadedFiles } from '../ingest/source-parts.js';
import { hasPlainLayout, storeRows } from './store-rows.js';
import { knownColumns } from './table-schema.js';
import type { TaskContext } from '../task.js';

/** A draft's rows, as the ledger will describe them. */
export interface Made extends Pick<
  Version,
  'columns' | 'parts' | 'rows' | 'rejected' | 'dropped' | 'source' | 'quarantine' | 'log'
> {
  readonly checks: readonly Check[];
  readonly files: readonly LoadedFile[];
  /** How it compares with the current version, if that is known without reading either. `untouched` is in every file. */
  readonly compared?: 'untouched' | 'same' | 'different';
  /** Its content, if the engine that holds the rows has given a fingerprint of them. */
  readonly content?: string;
}

/** One of the tables that a task commits. */
export interface Target {
  readonly table: Table;
  readonly context: TaskContext;
  readonly draft: Draft;
}

export function total(files: readonly LoadedFile[], count: 'rows' | 'rejected' | 'dropped'): number {
  return files.reduce((sum, file) => sum + file[count], 0);
}

/** The rows of some of the source's files. A step or a rule may name a column that these files lack. */
export function sourceRows({ table, context }: Target, { columns }: LoadedFiles, held: readonly Held[]): Rows {
  const absent = knownColumns(table, context, 'source').filter(({ name }) => !findByName(columns, name));
  const files = held.flatMap(({ path }) => path ?? []);
  const count = total(
    held.map(({ file }) => file),
    'rows',
  );
  const all = scanFiles(files, columns, [...columns, ...absent]);
  const rows = absent.length > 0 ? all : { ...all, files, count };
  return limitColumns(rows, table.columns, table.contract?.extraColumns ?? 'keep', 'The source');
}

/** With no steps, these are the rows that were given. */
export async function throughSteps(
  { table, context }: Target,
  inputs: Inputs,
  steps: readonly Step[],
  rows?: Rows,
): Promise<Rows | Declined> {
  if (rows && steps.length === 0) return rows;
  const result = await runSteps(steps, {
    ...context,
    inputs,
    previous: rows && (rows.columns.length > 0 ? withDate(rows, stampOf(table, context)).sql : await inputs.anything()),
    columns: knownColumns(table, context, 'result'),
    infoDate: dateOf(context.build.partition.slot),
  });
  return result.status === 'ready' ? inputs.relation(result.sql, table.dateColumn) : result;
}

/** The declared columns of a table with a source are the source's, and have been applied to that. */
export async function throughContract(target: Target, inputs: Inputs, result: Rows): Promise<Finished | Declined> {
  const { table, context } = target;
  const rows = await throughSteps(target, inputs, [...(table.producer ? table.steps : []), ...table.after], result);
  if ('status' in rows) return rows;
  if (table.source) return finishRows(table, context, inputs, rows);
  const declared = table.columns.filter(({ name }) => !findByName(table.dateColumn ? [table.dateColumn] : [], name));
  const limited = limitColumns(rows, declared, table.contract?.extraColumns ?? 'keep', 'The result');
  return finishRows(table, context, inputs, asDeclared(limited, declared));
}

export function together(
  relations: readonly Relation[],
  columns: readonly Column[] = mergeColumns(relations.map((relation) => relation.columns)),
): Relation {
  if (relations.length === 0) return scanFiles([], [], columns);
  return { sql: unionAll(relations.map((relation) => widened(relation, columns))), columns };
}

export async function storeQuarantine(
  { context, draft }: Target,
  rows: readonly Relation[],
): Promise<Version['quarantine']> {
  if (rows.length === 0) return undefined;
  const { files, count, columns } = await spill(together(rows), context);
  if (count === 0) return undefined;
  await draft.adopt(partName.quarantine(0), files[0] as string);
  return { rows: count, columns };
}

export async function quarantineOf(version: Version, { workspace, scratch }: TaskContext): Promise<Relation[]> {
  const { folder, quarantine } = version;
  if (!quarantine) return [];
  const paths = await fetchParts({ folder, parts: quarantineParts(version) }, { lake: workspace.lake, scratch });
  return [scanFiles(paths, quarantine.columns)];
}

/** `earlier` is a version whose rows stay, because the files that they came from can no longer be read. */
async function store(target: Target, finished: Finished, earlier?: Version): Promise<Made> {
  const { table, context, draft } = target;
  const files = { lake: context.workspace.lake, scratch: context.scratch };
  const stay = earlier && scanFiles(await fetchParts(earlier, files), earlier.columns);
  const rows = stay ? together([stay, finished.rows]) : finished.rows;
  const aside = [
    ...(earlier ? await quarantineOf(earlier, context) : []),
    ...(finished.quarantine ? [finished.quarantine] : []),
  ];
  return {
    ...(await storeRows(table, context, draft, rows)),
    columns: rows.columns,
    quarantine: await storeQuarantine(target, aside),
    dropped: finished.dropped + (earlier ? earlier.dropped - total(earlier.basis.files, 'dropped') : 0),
    rejected: 0,
    checks: finished.checks,
    files: [],
  };
}

/** Where nothing has altered the source's rows, its parts are the table's, and need not be stored twice. */
async function asLoaded({ table, draft }: Target, loaded: LoadedFiles, checks: readonly Check[]): Promise<Made> {
  const filled = loaded.files.filter(({ rows }) => rows > 0);
  for (const { part } of keepingOf(table) === 'source' ? filled : [])
    await draft.rename(partName.source(part), partName.rows(part));
  return {
    columns: loaded.columns,
    parts: filled.map(({ part }) => partName.rows(part)),
    rows: total(filled, 'rows'),
    rejected: total(loaded.files, 'rejected'),
    dropped: total(loaded.files, 'dropped'),
    checks,
    files: loaded.files,
    compared: loaded.untouched && checks.length === 0 ? 'untouched' : undefined,
  };
}

export function withSource(made: Made, table: Table, loaded: LoadedFiles | undefined): Made {
  if (!loaded) return made;
  const { files, columns } = loaded;
  const source = { columns, kept: keepingOf(table) === 'source' };
  return {
    ...made,
    files,
    source,
    rejected: total(files, 'rejected'),
    dropped: made.dropped + total(files, 'dropped'),
  };
}

/** For a table that replaces its rows. Returns what was made for it, and then for each of its further outputs. */
export async function makeRows(
  own: Target,
  others: readonly Target[],
  scans: readonly InputScan[],
): Promise<Made[] | Declined> {
  const { table, context } = own;
  const opened = await openInputs(table, context, scans);
  if ('status' in opened) return opened;
  const { inputs } = opened;
  const loaded = await loadSource(table, context, own.draft);
  if (loaded && keepingOf(table) === 'rows') return [await asLoaded(own, loaded, [])];

  const source = loaded && sourceRows(own, loaded, await loaded.held());
  let result = await throughSteps(own, inputs, table.steps, source);
  if ('status' in result) return result;
  if (others.length > 0) result = await spill(result, context, stampOf(table, context));

  const finished = await throughContract(own, inputs, result);
  if ('status' in finished) return finished;
  const checks = [...opened.checks, ...finished.checks];
  const unaltered = source?.files && finished.rows === source && keepingOf(table) === 'source' && hasPlainLayout(table);
  const earlier = loaded?.addsToResult ? context.build.partition.version : undefined;
  const first = unaltered ? undefined : withSource({ ...(await store(own, finished, earlier)), checks }, table, loaded);

  const made: Made[] = [];
  for (const target of others) {
    // The result's files hold the job's date column, which need not be this output's.
    const its = await throughContract(target, inputs, { sql: result.sql, columns: result.columns });
    if ('status' in its) return its;
    context.session.compression = target.table.storage.compression;
    made.push(await store(target, its));
  }
  return [first ?? (await asLoaded(own, loaded as LoadedFiles, checks)), ...made];
}
