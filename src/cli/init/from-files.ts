/** Writes the definition for someone's own files. Their columns are found by loading them, into a lake that is thrown away. */
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { Document, isMap, isScalar, type Scalar, type YAMLMap } from 'yaml';
import { usageError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { abridge, count } from '../../common/words.js';
import { findByName } from '../../model/column-type.js';
import { FilePattern } from '../../model/file-pattern.js';
import { mergeColumns } from '../../plan/schema.js';
import { currentVersions } from '../../plan/state.js';
import { Scratch } from '../../platform/scratch.js';
import { open } from '../../project/open.js';
import type { OpenProject } from '../../project/project.js';
import { formatOfName } from '../../sources/formats/options.js';
import { runWithProgress } from '../run-with-progress.js';
import { tablesOf, type FoundTable } from './patterns.js';

type Columns = Record<string, string | { type: string; optional: boolean }>;

interface Loaded {
  readonly columns: Columns;
  readonly problem?: string;
}

const NOT_DATA = /^[._~]|^(node_modules|cdk\.out|package(-lock)?\.json|(ts|js)config\.json|cdk\.json)$/;

function filesBelow(folder: string, prefix = ''): string[] {
  return readdirSync(join(folder, prefix), { withFileTypes: true })
    .filter(({ name }) => !NOT_DATA.test(name))
    .flatMap((entry) => (entry.isDirectory() ? filesBelow(folder, `${prefix}${entry.name}/`) : prefix + entry.name))
    .sort();
}

function findTables(from: string): { folder: string; tables: FoundTable[]; passedOver: string[] } {
  const found = statSync(from, { throwIfNoEntry: false });
  if (!found) throw usageError(`${from} does not exist.`, 'Give --from a file, or a folder of files, on this machine.');
  if (!found.isDirectory()) {
    // One file is an example of its kind, so its table also takes the ones beside it.
    const folder = dirname(from);
    const siblings = readdirSync(folder).filter((name) => name === basename(from) || !NOT_DATA.test(name));
    const tables = tablesOf(siblings.sort(), basename(folder));
    const own = tables.find(({ pattern, dated }) => dated && new FilePattern(pattern).matches(basename(from)));
    const [alone] = tablesOf([basename(from)], basename(folder)) as [FoundTable];
    return {
      folder,
      tables: [{ ...(own ?? alone), name: own && own.files > 1 ? own.name : alone.name }],
      passedOver: [],
    };
  }
  const all = filesBelow(from);
  const isData = (path: string): boolean =>
    formatOfName(path) !== undefined || /\.(txt|dat|psv|gz|zip|zst)$/i.test(path);
  if (!all.some(isData))
    throw usageError(`${from} has no data files.`, 'It should hold CSV, JSON, XML, Parquet, Avro or Excel files.');
  const tables = tablesOf(all.filter(isData), basename(from));
  return { folder: from, tables, passedOver: all.filter((path) => !isData(path)) };
}

function tableDefinition({ pattern, dated, monthly }: FoundTable): object {
  const schedule = monthly && { schedule: { type: 'monthly', days: [1] }, infoDate: 'beginOfMonth(@runDate)' };
  return { ...(!dated && { dated }), source: 'landing', files: pattern, ...schedule };
}

/** A column is optional unless every file is known to have it. */
async function columnsOf(project: OpenProject, { name, dated }: FoundTable): Promise<Columns> {
  const versions = currentVersions(await project.workspace.ledger.partitions(`trial.${name}`), dated).map(
    ([, found]) => found,
  );
  const lists = versions.map(({ columns }) => columns).filter((list) => list.length > 0);
  const typed = mergeColumns(lists).filter(({ type, conflicted }) => !conflicted && !/\bnull\b/.test(type));
  // The ledger has the columns of a date, not of each of its files. One that a file lacked shows as NULL.
  const mixed = typed.length > 0 && versions.some(({ basis }) => basis.files.length > 1);
  const tests = typed.map((column, i) => `bool_or(${identifier(column.name)} is null) as c${i}`);
  const [hasNull] = mixed ? await project.query(`select ${tests.join(', ')} from ${identifier(name)}`) : [];
  return Object.fromEntries(
    typed.map(({ name: column, type }, i) => {
      const always = lists.every((list) => findByName(list, column)) && !hasNull?.[`c${i}`];
      return [column, always ? type : { type, optional: true }];
    }),
  );
}

/** Loads every file, since a type that fits only the first few would fail the first real run. */
async function load(folder: string, tables: readonly FoundTable[]): Promise<Map<string, Loaded>> {
  const scratch = new Scratch();
  const pipeline = scratch.file('yaml');
  const definition = {
    name: 'trial',
    retries: 1,
    sources: { landing: { type: 'files', path: folder } },
    tables: Object.fromEntries(tables.map((table) => [table.name, tableDefinition(table)])),
  };
  writeFileSync(pipeline, JSON.stringify(definition));
  try {
    const project = await open({ pipeline, lake: scratch.file('lake') });
    try {
      const { report } = await runWithProgress(project, {}, {});
      if (report.interrupted) throw usageError('Stopped before the files were read.', 'Nothing was written.');
      const loaded = new Map<string, Loaded>();
      for (const table of tables) {
        const error = report.tasks.find((task) => task.job === table.name && task.error)?.error;
        const problem = error ? `${error.message}\n  ${error.hint}` : undefined;
        loaded.set(table.name, { columns: await columnsOf(project, table), problem });
      }
      return loaded;
    } finally {
      await project.close();
    }
  } finally {
    await scratch.remove();
  }
}

export interface Derived {
  readonly definition: string;
  /** These variables are set if the files lie outside the project, where a deployed pipeline could not find them. */
  readonly deployedVars?: Record<string, string>;
  readonly notes: readonly string[];
}

/** Derives a definition from the file or folder `from`, for a project at `root`, with notes on what it found. */
export async function definitionFor(from: string, root: string, name: string): Promise<Derived> {
  const { folder, tables, passedOver } = findTables(resolve(from));
  const loaded = await load(folder, tables);
  const path = relative(root, folder).split(sep).join('/') || '.';
  const outside = path.split('/')[0] === '..' || isAbsolute(path);
  const withColumns = (table: FoundTable): object => {
    const columns = loaded.get(table.name)?.columns ?? {};
    return { ...tableDefinition(table), ...(Object.keys(columns).length > 0 && { columns }) };
  };
  const document = new Document({
    name,
    ...(outside && { vars: { landing: path } }),
    sources: { landing: { type: 'files', path: outside ? '${vars.landing}' : path } },
    tables: Object.fromEntries(tables.map((table) => [table.name, withColumns(table)])),
  });
  const spaced = [document.contents, document.get('tables')].filter(isMap) as YAMLMap<Scalar>[];
  for (const { key } of spaced.flatMap(({ items }) => items.slice(1))) if (isScalar(key)) key.spaceBefore = true;

  const notes = tables.flatMap(({ name: table, pattern, dated, files, alternative }) => {
    const { columns = {}, problem } = loaded.get(table) ?? {};
    return [
      `${table}: ${count(files, 'file')} like ${pattern}, ${count(Object.keys(columns).length, 'column')}${dated ? '' : ', no date'}.`,
      ...(alternative === undefined ? [] : [`  The names fit ${alternative} too. If that is meant, change files.`]),
      ...(problem === undefined ? [] : [`  Not all of it could be read: ${problem}`]),
    ];
  });
  if (passedOver.length > 0) notes.push(`Passed over ${abridge(passedOver)}.`);
  return {
    definition: document.toString({ singleQuote: true, lineWidth: 0 }),
    deployedVars: outside ? { landing: 'landing' } : undefined,
    notes,
  };
}
