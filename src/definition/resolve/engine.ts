/** A table's engine, if that is not DuckDB. */
import { basename, dirname } from 'node:path';
import type { ClusterEngine } from '../../model/pipeline.js';
import type { Site } from '../problems.js';
import type { EngineDefinition } from '../schema/engine.js';
import type { Locate } from './locate.js';

/** Glue and EMR take these in one line, split at spaces and commas. */
const WORD = /^[^\s,"'\\]+$/;

/** Checks the settings of Athena or Spark. It returns nothing for DuckDB. */
export function resolveEngine(
  given: EngineDefinition = 'duckdb',
  locate: Locate,
  site: Site,
): ClusterEngine | undefined {
  const written: Exclude<EngineDefinition, string> = typeof given === 'string' ? { type: given } : given;
  if (written.type !== 'spark') return written.type === 'athena' ? { type: 'athena' } : undefined;
  return resolveSpark(written, locate, site);
}

function resolveSpark(
  written: Extract<EngineDefinition, { type: 'spark' }>,
  locate: Locate,
  site: Site,
): ClusterEngine {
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

/** The part of an engine that the fingerprint covers. Where it runs, and on how many machines, changes no row. */
export function engineEssence(engine: ClusterEngine | undefined): unknown {
  if (engine?.type !== 'spark') return engine;
  const { type, settings, packages, jars } = engine;
  return { type, settings, packages, jars: jars.map(({ name }) => name) };
}
