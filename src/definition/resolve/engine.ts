/** A table's engine, if that is not DuckDB, and what such an engine cannot do. */
import { basename, dirname } from 'node:path';
import type { Locate } from '../../model/location.js';
import { readsItself, type ClusterEngine, type Table } from '../../model/pipeline.js';
import type { Site } from '../problems.js';
import type { EngineDefinition } from '../schema/engine.js';
import { shaping } from '../schema/job.js';
import type { TableDefinition } from '../schema/pipeline.js';

/** Glue and EMR take these in one line, split at spaces and commas. */
const WORD = /^[^\s,"'\\]+$/;

export function resolveEngine(
  given: EngineDefinition = 'duckdb',
  locate: Locate,
  site: Site,
): ClusterEngine | undefined {
  const written: Exclude<EngineDefinition, string> = typeof given === 'string' ? { type: given } : given;
  if (written.type !== 'spark') return written.type === 'athena' ? { type: 'athena' } : undefined;
  const { service = 'glue', workers = 10, workerType = 'G.1X', packages = [], jars = [] } = written;
  const settings = Object.entries(written.settings ?? {}).map(([key, value]) => [key, String(value)] as const);
  for (const [key, value] of settings) {
    if (/^spark\.[\w.-]+$/.test(key) && WORD.test(value.replaceAll(',', ''))) continue;
    site
      .at('settings', key)
      .report('Spark cannot be given this.', 'A name starts with "spark.", and a value has no spaces or quotes.');
  }
  for (const [i, name] of packages.entries())
    if (!WORD.test(name) || !/^\w/.test(name))
      site.at('packages', i).report(`"${name}" is not one package.`, 'Write, say, holidays==0.60.');
  for (const [i, path] of jars.entries())
    if (!WORD.test(path) || !path.endsWith('.jar'))
      site.at('jars', i).report(`"${path}" is not a jar file.`, 'Name one file, without spaces or commas.');
  if (service !== 'glue' && written.workerType)
    site.at('workerType').report('Only Glue has worker types.', 'Set spark.executor.cores and .memory under settings.');
  if (service !== 'glue' && packages.length > 0)
    site.at('packages').report('EMR Serverless installs no Python packages.', 'Use Glue, or modules of your own.');
  return {
    type: 'spark',
    service,
    workers,
    workerType,
    settings: Object.fromEntries(settings),
    packages,
    jars: jars.map((path, i) => ({ location: locate(dirname(path), site.at('jars', i)), name: basename(path) })),
  };
}

/** Where it runs, and on how many machines, changes no row. */
export function engineEssence(engine: ClusterEngine | undefined): unknown {
  if (engine?.type !== 'spark') return engine;
  const { type, settings, packages, jars } = engine;
  return { type, settings, packages, jars: jars.map(({ name }) => name) };
}

export function checkEngine(written: TableDefinition, table: Table, site: Site): void {
  const { engine, storage, contract, inputs, steps, columns } = table;
  if (!engine) return;
  const name = engine.type === 'spark' ? 'Spark' : 'Athena';
  const apart = 'Do that in a table of its own, on DuckDB.';
  const inQuery = 'Do that in the query.';
  const refuse = (when: unknown, key: string, what: string, hint: string): void => {
    if (when) site.at(key in written ? key : 'engine').report(`A job on ${name} cannot ${what}.`, hint);
  };
  refuse(table.source, 'source', 'load a source', apart);
  refuse(table.write, 'write', 'append or merge', apart);
  refuse(table.outputs, 'outputs', 'have further outputs', 'Derive them as tables of their own.');
  refuse(table.transient, 'transient', 'be transient', 'Store it.');
  refuse(contract?.protections.length, 'protect', 'protect columns', apart);
  refuse(contract?.rowHash, 'rowHash', 'add a row hash', inQuery);
  refuse(written.runOn, 'runOn', 'choose where DuckDB runs', 'Remove runOn.');
  for (const key of Object.keys(shaping)) refuse(key in written, key, `have ${key}`, inQuery);
  const languages = engine.type === 'spark' ? ['sql', 'python'] : ['sql'];
  for (const { kind } of steps)
    refuse(!languages.includes(kind), kind, `run ${kind}`, `Write it in ${languages.join(' or ')}.`);
  const hasShared = table.after.length > 0 || inputs.some((input) => input.steps);
  refuse(hasShared, 'sharedSteps', 'run eachInput or eachOutput', 'Set sharedSteps: false.');
  const isPrepared = inputs.some((input) => input.model ?? input.shaping);
  refuse(isPrepared, 'inputs', 'check or shape an input before it reads it', inQuery);
  const { sortBy, partitionBy, fileBytes, tags, compression = '' } = storage;
  refuse(sortBy ?? partitionBy ?? fileBytes, 'storage', 'have sortBy, partitionBy or fileSize', 'Remove that.');
  refuse(tags, 'storage', 'tag its files', 'Remove tags and access.');
  refuse(['lz4', 'brotli'].includes(compression), 'storage', `write ${compression}`, 'Use snappy, zstd or gzip.');
  refuse(
    columns.some(({ format }) => format),
    'columns',
    'parse a column by a format',
    inQuery,
  );
  const hasInstant = engine.type === 'athena' && columns.some(({ type }) => /\btimestamptz\b/.test(type));
  refuse(hasInstant, 'columns', 'write a timestamptz', 'Store a timestamp in UTC.');
  const blind = readsItself(table) && columns.length === 0;
  refuse(blind, 'inputs', 'know its own columns on its first date', 'Declare them under columns.');
}
