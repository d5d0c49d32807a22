/** Writes the definition for someone's own files. */
import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { Document, isMap, isScalar, type Scalar, type YAMLMap } from 'yaml';
import { usageError } from '../../common/errors.js';
import { abridge, count } from '../../common/words.js';
import { FilePattern } from '../../model/file-pattern.js';
import { formatOfName } from '../../sources/formats/options.js';
import { tablesOf, type FoundTable } from './patterns.js';
import { findColumns, tableDefinition } from './trial.js';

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
      tables: [{ ...(own ?? alone), name: own && own.paths.length > 1 ? own.name : alone.name }],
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

export interface Derived {
  readonly definition: string;
  /** These variables are set if the files lie outside the project, where a deployed pipeline could not find them. */
  readonly deployedVars?: Record<string, string>;
  readonly notes: readonly string[];
}

/** Derives a definition from the file or folder `from`, for a project at `root`, with notes on what it found. */
export async function definitionFor(from: string, root: string, name: string): Promise<Derived> {
  const { folder, tables, passedOver } = findTables(resolve(from));
  const loaded = await findColumns(folder, tables);
  const path = relative(root, folder).split(sep).join('/') || '.';
  const outside = path.split('/')[0] === '..' || isAbsolute(path);
  const withColumns = (table: FoundTable): object => {
    const columns = loaded.get(table)?.columns ?? {};
    return { ...tableDefinition(table), ...(Object.keys(columns).length > 0 && { columns }) };
  };
  const document = new Document({
    name,
    onChange: 'all',
    ...(outside && { vars: { landing: path } }),
    sources: { landing: { type: 'files', path: outside ? '${vars.landing}' : path } },
    tables: Object.fromEntries(tables.map((table) => [table.name, withColumns(table)])),
  });
  const spaced = [document.contents, document.get('tables')].filter(isMap) as YAMLMap<Scalar>[];
  for (const { key } of spaced.flatMap(({ items }) => items.slice(1))) if (isScalar(key)) key.spaceBefore = true;

  for (const [table, { columns }] of loaded)
    for (const column of Object.keys(columns)) {
      const keys = document.getIn(['tables', table.name, 'columns', column]);
      if (isMap(keys)) keys.flow = true;
    }

  const notes = [...loaded].flatMap(
    ([{ name: table, pattern, dated, paths, alternative }, { columns, assumptions, problem }]) => {
      return [
        `${table}: ${count(paths.length, 'file')} like ${pattern}, ${count(Object.keys(columns).length, 'column')}${dated ? '' : ', no date'}.`,
        ...(alternative === undefined ? [] : [`  The names fit ${alternative} too. If that is meant, change files.`]),
        ...assumptions.map((assumption) => `  Assumed: ${assumption}`),
        ...(problem === undefined ? [] : [`  Not all of it could be read: ${problem}`]),
      ];
    },
  );
  if (passedOver.length > 0) notes.push(`Passed over ${abridge(passedOver)}.`);
  return {
    definition: document.toString({ singleQuote: true, lineWidth: 0 }),
    deployedVars: outside ? { landing: 'landing' } : undefined,
    notes,
  };
}
