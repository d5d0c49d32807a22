/** Read-only SQL over the current versions. */
import { HeadraceError, usageError } from '../common/errors.js';
import { bareStatement, identifier, literal } from '../common/sql.js';
import { suggest } from '../common/words.js';
import { analyseSql } from '../definition/code/sql-analysis.js';
import { dateItems, readParquet, type Relation } from '../engines/duckdb/relation.js';
import { scanVersions, unionAll, type Files, type Scan } from '../engines/duckdb/scan.js';
import type { Row } from '../engines/duckdb/values.js';
import { partName, quarantineParts } from '../lake/layout.js';
import { sameName } from '../model/column-type.js';
import {
  declaredResult,
  splitId,
  type Table as Defined,
  type JobId,
  type Pipeline,
  type TableSummary,
} from '../model/pipeline.js';
import { mergeColumns } from '../plan/schema.js';
import { currentVersions, isDate, type Partitions } from '../plan/state.js';
import { Scratch } from '../platform/scratch.js';
import { REASON } from '../quality/rules.js';
import { computeTransient } from '../run/build/transient.js';
import { Run } from '../run/run-context.js';
import { transientPartitions } from '../run/stored-state.js';
import type { Workspace } from '../run/workspace.js';
import { BATCH } from '../transforms/changes.js';

/** A table of the project, or what the ledger knows of another. */
type Table = Defined | (Pick<TableSummary, 'dated' | 'dateColumn' | 'columns' | 'transient'> & { readonly id: JobId });

const ASIDE = /__(rejected|quarantine)$/i;

/** The rejected rows of the current versions, and of any file that has since failed for having too many. */
async function rejectedRows(
  { dated, dateColumn }: Table,
  partitions: Partitions,
  { lake, scratch }: Files,
): Promise<string> {
  const date = dateColumn
    ? [`null::${dateColumn.format === undefined ? 'date' : 'varchar'} as ${identifier(dateColumn.name)}`]
    : [];
  const queries = [
    `select ${[`'' as _file, 0::bigint as _line, '' as _reason, '' as _record`, ...date].join(', ')} where false`,
  ];
  for (const { key, version, failure } of partitions.values()) {
    const files = (version?.basis.files ?? [])
      .filter(({ path, rejected }) => rejected > 0 && path !== failure?.rejected?.file)
      .map(({ path, part }) => ({ file: path, folder: version?.folder, name: partName.rejected(part) }));
    const partitionDate = dateItems(dateColumn && isDate(key) ? { column: dateColumn, date: key } : undefined);
    if (version?.log?.rejected && isDate(key) === dated) {
      const path = await lake.fetch(`${version.folder}/${partName.earlierRejected}`, scratch);
      queries.push(
        `select ${['_file, _line, _reason, _record', ...partitionDate].join(', ')} from ${readParquet([path])}`,
      );
    }
    for (const { file, folder, name } of isDate(key) === dated
      ? [...files, ...(failure?.rejected ? [failure.rejected] : [])]
      : []) {
      // The name comes from the ledger, which follows a rename.
      const items = [literal(file), '_line, _reason, _record', ...partitionDate];
      queries.push(`select ${items.join(', ')} from ${readParquet([await lake.fetch(`${folder}/${name}`, scratch)])}`);
    }
  }
  return unionAll(queries);
}

/** The quarantined rows of the current versions, in the table's columns even where there are none. */
function quarantinedRows({ dateColumn }: Table, scan: Scan, files: Files): Promise<Relation> {
  const versions = scan.versions.flatMap(([key, version]) => {
    if (!version.quarantine) return [];
    // Without a date column of its own, each is given its partition's.
    const rows = { columns: version.quarantine.columns, parts: quarantineParts(version), dateColumn: undefined };
    return [[key, { ...version, ...rows }] as const];
  });
  const added = scan.versions[0]?.[1].log?.added ?? [];
  const all = mergeColumns([scan.columns, ...versions.map(([, { columns }]) => columns)]);
  const columns = all.filter(({ name }) => ![REASON, BATCH.name, ...added].includes(name));
  return scanVersions({ versions, columns: [...columns, { name: REASON, type: 'string' }], dateColumn }, files);
}

/** A query for a table, or for the rows that it set aside. It covers `only` these partitions, if they are given. */
export async function viewOf(
  name: string,
  table: Table,
  workspace: Workspace,
  scratch: Scratch,
  only?: Partitions,
): Promise<string> {
  const files = { lake: workspace.lake, scratch };
  const { ledger } = workspace;
  const isComputed = table.transient && 'steps' in table;
  const partitions = only ?? (await (isComputed ? transientPartitions(ledger, table) : ledger.partitions(table.id)));
  const aside = ASIDE.exec(name)?.[1]?.toLowerCase();
  if (aside === 'rejected') return rejectedRows(table, partitions, files);
  const versions = currentVersions(partitions, table.dated);
  const columns =
    versions.length > 0 ? mergeColumns(versions.map(([, version]) => version.columns)) : (table.columns ?? []);
  const scan = { versions, columns, dateColumn: table.dateColumn };
  if (aside) return (await quarantinedRows(table, scan, files)).sql;
  if (!table.transient) return (await scanVersions(scan, files)).sql;
  if (!('steps' in table)) throw usageError(`${name} is transient.`, 'Query it from its own pipeline.');
  const run = new Run(workspace, {});
  const computed = await computeTransient(table, scan, { ...run.toolsFor(table), scratch }).finally(() =>
    run.workers.close(),
  );
  return (await scanVersions(computed, files)).sql;
}

/** The selected pipelines' tables by their plain names, and those of the pipelines in `names` as `pipeline.table`. */
async function tablesByName(
  workspace: Workspace,
  pipelines: readonly Pipeline[],
  names: readonly string[],
): Promise<Map<string, Table>> {
  const others = new Set(names.filter((name) => name.includes('.')).map((name) => splitId(name).pipeline));
  const stored = (await Promise.all([...others].map((name) => workspace.ledger.summaries(name)))).flatMap((found) => [
    ...found,
  ]);
  const tables = new Map<string, Table>(
    stored.flatMap(([id, summary]) => (summary.kind === 'sink' ? [] : [[id, { ...summary, id }] as const])),
  );
  const defined = pipelines.flatMap(({ jobs }) => jobs).filter((job) => job.kind === 'table');
  for (const job of defined) {
    const table = job.transient ? job : { ...job, columns: declaredResult(job) };
    tables.set(job.id, table);
    if (!defined.some((other) => other !== job && sameName(other.name, job.name))) tables.set(job.name, table);
  }
  return tables;
}

/** Hands the rows to `onRows` in batches, and returns the names of the columns. */
export async function query(
  workspace: Workspace,
  pipelines: readonly Pipeline[],
  written: string,
  onRows: (rows: Row[]) => unknown,
): Promise<string[]> {
  const sql = bareStatement(written);
  const analysis = await analyseSql(sql, workspace.engine.parse);
  if (analysis.mistake) throw usageError(analysis.mistake.message, analysis.mistake.hint);

  const tables = await tablesByName(
    workspace,
    pipelines,
    analysis.tables.map(({ name }) => name),
  );
  const listsTables = /^\s*show\b/i.test(sql) && analysis.tables.length === 0;
  const wanted = listsTables
    ? [...tables.keys()].filter((name) => !name.includes('.'))
    : analysis.tables.map(({ name }) => name);
  const scratch = new Scratch();
  try {
    const views = new Map<string, string>();
    for (const name of new Set(wanted.map((spelled) => (listsTables ? spelled : spelled.toLowerCase())))) {
      const table = [...tables].find(([known]) => sameName(known, name.replace(ASIDE, '')))?.[1];
      if (table) views.set(name, await viewOf(name, table, workspace, scratch));
      else if (
        !name.includes('.') ||
        [...tables.keys()].some((id) => id.includes('.') && sameName(splitId(id).pipeline, splitId(name).pipeline))
      ) {
        throw usageError(`There is no table "${name}".`, suggest(name, tables.keys()));
      }
    }
    return await workspace.engine.withSession({ timezone: pipelines[0]?.timezone ?? 'UTC' }, async (session) => {
      await session.setViews(views);
      const columns = await session.describe(`select * from (${sql})`);
      for await (const rows of session.stream(sql)) await onRows(rows);
      return columns.map(({ name }) => name);
    });
  } catch (error) {
    if (!(error instanceof HeadraceError) || error.code !== 'SQL_FAILED') throw error;
    throw new HeadraceError('SQL_FAILED', {
      message: error.message,
      hint: 'Correct the query. "describe TABLE" shows its columns, once it is built.',
      cause: error,
    });
  } finally {
    await scratch.remove();
  }
}

/** Something that answers queries as {@link query} does. */
export interface Queryable {
  stream(sql: string, onRows: (rows: Row[]) => unknown): Promise<string[]>;
}
