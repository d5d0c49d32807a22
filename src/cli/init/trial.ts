/** Finds the columns of someone's files by loading them, into lakes that are thrown away. */
import { writeFileSync } from 'node:fs';
import { usageError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { groupBy } from '../../common/words.js';
import type { Column } from '../../model/column-type.js';
import type { RunReport } from '../../plan/report.js';
import { currentVersions, type Version } from '../../plan/state.js';
import { Scratch } from '../../platform/scratch.js';
import { open } from '../../project/open.js';
import type { OpenProject } from '../../project/project.js';
import { looseName } from '../../sources/records/names.js';
import { runWithProgress } from '../run-with-progress.js';
import { reconcileColumns, type DeclaredColumns, type FileColumns } from './drift.js';
import type { FoundTable } from './patterns.js';

/** The column in which a trial notes the file of each row. */
const FILE_COLUMN = 'headrace_trial_file';
/** At most this many of a table's files are loaded once more by themselves. */
const MAX_SINGLE_LOADS = 100;

export interface TrialResult {
  readonly columns: DeclaredColumns;
  readonly assumptions: readonly string[];
  /** The error of a file that does not load with these columns. */
  readonly problem?: string;
}

/** Returns the keys that find a table's files. */
export function tableDefinition({ pattern, dated, monthly }: FoundTable): object {
  const schedule = monthly && { schedule: { type: 'monthly', days: [1] }, infoDate: 'beginOfMonth(@runDate)' };
  return { ...(!dated && { dated }), source: 'landing', files: pattern, ...schedule };
}

/** Builds these tables in a temporary lake, and hands the result to `inspect`. */
async function withTrial<T>(
  folder: string,
  tables: readonly (readonly [string, object])[],
  inspect: (project: OpenProject, report: RunReport) => Promise<T>,
): Promise<T> {
  const scratch = new Scratch();
  const pipeline = scratch.file('yaml');
  const sources = { landing: { type: 'files', path: folder } };
  writeFileSync(pipeline, JSON.stringify({ name: 'trial', retries: 1, sources, tables: Object.fromEntries(tables) }));
  try {
    const project = await open({ pipeline, lake: scratch.file('lake') });
    try {
      const { report } = await runWithProgress(project, {}, {});
      if (report.interrupted) throw usageError('Stopped before the files were read.', 'Nothing was written.');
      return await inspect(project, report);
    } finally {
      await project.close();
    }
  } finally {
    await scratch.remove();
  }
}

async function versionsOf({ workspace }: OpenProject, name: string, dated: boolean): Promise<Version[]> {
  return currentVersions(await workspace.ledger.partitions(`trial.${name}`), dated).map(([, version]) => version);
}

/** Returns the columns of each file that a table has loaded, by its path. */
async function loadedColumns(
  project: OpenProject,
  { name, dated }: FoundTable,
): Promise<Map<string, readonly Column[]>> {
  const versions = await versionsOf(project, name, dated);
  // The ledger has the columns of a date, not of each of its files. One that a file lacked has no value in its rows.
  const hasMixed = versions.some(({ basis, rows }) => basis.files.length > 1 && rows > 0);
  const counts = hasMixed
    ? await project.query(
        `select ${FILE_COLUMN}, count(columns(* exclude (${FILE_COLUMN})))::int from ${identifier(name)} group by all`,
      )
    : [];
  const filled = new Map(
    counts.map((row) => [
      row[FILE_COLUMN],
      new Set(
        Object.keys(row)
          .filter((key) => row[key] !== 0)
          .map((key) => key.toLowerCase()),
      ),
    ]),
  );
  return new Map(
    versions.flatMap(({ basis: { files }, columns }) => {
      const own = columns.filter((column) => column.name !== FILE_COLUMN);
      return files.map(
        ({ path }) =>
          [
            path,
            files.length > 1 ? own.filter((column) => filled.get(path)?.has(column.name.toLowerCase())) : own,
          ] as const,
      );
    }),
  );
}

function signatureOf(columns: readonly Column[] | undefined): string {
  return JSON.stringify(columns?.map(({ name }) => name).sort());
}

/** Loads files one by one, so that each shows its own order and types. A file that fails even then is left out. */
function loadSingly(folder: string, paths: readonly string[]): Promise<Map<string, readonly Column[]>> {
  // A pattern has no way to say these characters literally.
  const tables = paths.map(
    (path, i) => [`file_${i + 1}`, { dated: false, source: 'landing', files: path.replace(/[{}*]/g, '?') }] as const,
  );
  return withTrial(folder, tables, async (project) => {
    const found = new Map<string, readonly Column[]>();
    for (const [i, [name]] of tables.entries())
      for (const { columns } of await versionsOf(project, name, false)) found.set(paths[i] as string, columns);
    return found;
  });
}

/** Looks more closely at files that differ: at each one that did not load, and at the first of each set of columns. */
async function driftingColumns(
  folder: string,
  { paths }: FoundTable,
  loaded: ReadonlyMap<string, readonly Column[]>,
): Promise<FileColumns[]> {
  const alike = groupBy(
    paths.filter((path) => loaded.has(path)),
    (path) => signatureOf(loaded.get(path)),
  );
  const wanted = [...alike.map(([first]) => first), ...paths.filter((path) => !loaded.has(path))];
  const single = await loadSingly(folder, wanted.slice(0, MAX_SINGLE_LOADS));
  const examples = new Map(alike.map(([first]) => [signatureOf(loaded.get(first)), single.get(first) ?? []]));
  return paths.map((path) => {
    const columns = loaded.get(path);
    if (!columns) return { path, columns: single.get(path) ?? [] };
    const example = examples.get(signatureOf(columns)) ?? [];
    const positionOf = ({ name }: Column): number =>
      example.findIndex((one) => looseName(one.name) === looseName(name));
    return { path, columns: columns.toSorted((a, b) => positionOf(a) - positionOf(b)) };
  });
}

function problemOf(report: RunReport, table: string): string | undefined {
  const error = report.tasks.find((task) => task.job === table && task.error)?.error;
  return error ? `${error.message}\n  ${error.hint}` : undefined;
}

/** Returns the columns to declare for each table. It loads every file, since a type that fits only the first few would fail the first real run. */
export async function findColumns(
  folder: string,
  tables: readonly FoundTable[],
): Promise<Map<FoundTable, TrialResult>> {
  const columns = { [FILE_COLUMN]: { type: 'string', audit: 'file' } };
  const inferred = await withTrial(
    folder,
    tables.map((table) => [table.name, { ...tableDefinition(table), columns }]),
    (project) => Promise.all(tables.map(async (table) => ({ table, loaded: await loadedColumns(project, table) }))),
  );
  const results = new Map<FoundTable, TrialResult>();
  for (const { table, loaded } of inferred) {
    const drifts = loaded.size < table.paths.length || new Set([...loaded.values()].map(signatureOf)).size > 1;
    const files = drifts
      ? await driftingColumns(folder, table, loaded)
      : [...loaded].map(([path, own]) => ({ path, columns: own }));
    const result = reconcileColumns(files.filter((file) => file.columns.length > 0));
    // What was assumed is put to the test, by loading the files as the first real run will.
    const declared = {
      ...tableDefinition(table),
      ...(Object.keys(result.columns).length > 0 && { columns: result.columns }),
    };
    const needsProof = drifts || result.assumptions.length > 0;
    const problem = needsProof
      ? await withTrial(folder, [[table.name, declared]], async (_, report) => problemOf(report, table.name))
      : undefined;
    results.set(table, { ...result, problem });
  }
  return results;
}
