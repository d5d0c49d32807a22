/** A table's source, of whatever kind. */
import { digest } from '../../common/digest.js';
import { suggest } from '../../common/words.js';
import { isIncremental, type RemoteSource } from '../../model/remote-source.js';
import type { DeclaredColumn } from '../../model/file-source.js';
import type { Source } from '../../model/pipeline.js';
import type { Site } from '../problems.js';
import { resolveModule } from '../code/job-code.js';
import { resolveDatabase, resolveKafka } from './connection.js';
import { databaseEssence, resolveDatabaseSource, resolveKafkaSource } from '../../sources/database/descriptor.js';
import { resolveFileSource } from '../../sources/files/descriptor.js';
import { toAllowance } from '../schema/parts.js';
import { KEYS_BY_SOURCE, sourceKeys, type SourceDefinition } from '../schema/sources.js';
import type { TableDefinition } from '../schema/pipeline.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';

async function resolveRemote(
  source: Exclude<SourceDefinition, { type: 'files' | 'sftp' }>,
  table: TableDefinition,
  declared: readonly DeclaredColumn[],
  { root, locate, vars }: WrittenPipeline,
  site: Site,
): Promise<RemoteSource> {
  const { source: name = '', minRows, onNoData = 'wait', dated = true } = table;
  const at = root.at('sources', name);
  const pattern = table.table ?? table.topic ?? name;
  const policy = { name, pattern, minRows, onNoData, maxRejected: toAllowance(table.maxRejected) };
  for (const column of declared.filter(({ added }) => added && ('pattern' in added || added.kind === 'file')))
    site.at('columns', column.name).report('This takes its value from a file.', 'Remove it.');
  if (source.type === 'kafka') return { ...resolveKafkaSource(table, resolveKafka(source, at), site), ...policy };
  if (source.type !== 'module') {
    const connection = resolveDatabase(source, at, locate);
    return { ...resolveDatabaseSource(table, { connection, dated, declared, vars, site }), ...policy };
  }
  const options = { ...source.options, ...table.sourceOptions };
  const { step, fingerprint, exports } = await resolveModule(source.module, 'load', options, at.at('module'));
  return { type: 'module', module: step, fingerprint, checks: exports.includes('check'), ...policy };
}

/** `complete` is false if keys were removed for mistakes of their own, so that their absence is no news. */
export async function resolveSource(
  table: TableDefinition,
  declared: readonly DeclaredColumn[],
  pipeline: WrittenPipeline,
  site: Site,
  complete: (...path: string[]) => boolean,
): Promise<Source | undefined> {
  const sources = pipeline.definition.sources ?? {};
  const source = table.source !== undefined && Object.hasOwn(sources, table.source) ? sources[table.source] : undefined;
  const given = Object.keys(sourceKeys).filter((key) => key in table);
  if (table.source === undefined) {
    for (const key of complete() ? given : [])
      site.at(key).report('This has no meaning without a source.', 'Name a source, or remove the key.');
    return undefined;
  }
  if (!source && complete('sources', table.source))
    site.at('source').report(`There is no source "${table.source}".`, suggest(table.source, Object.keys(sources)));
  for (const key of source ? given.filter((one) => !KEYS_BY_SOURCE[source.type].includes(one)) : [])
    site.at(key).report(`This has no meaning for a ${source?.type} source.`, 'Remove it.');
  if (!source || source.type === 'files' || source.type === 'sftp')
    return resolveFileSource(
      source,
      table,
      pipeline,
      source || table.files !== undefined ? site : site.muted(),
      complete(),
    );

  const remote = await resolveRemote(source, table, declared, pipeline, site);
  if (isIncremental(remote) && remote.minRows !== undefined)
    site.at('minRows').report('An incremental load takes whatever is new, however little.', 'Remove it.');
  return remote;
}

/** The settings that affect rows. Another URL or password gives the same ones. */
export function sourceEssence(source: Source): object {
  switch (source.type) {
    case 'files': {
      const { read, dateColumn, byArrival, newestOnly } = source;
      return { read, rowDate: dateColumn, byArrival, newestOnly };
    }
    case 'database':
      return databaseEssence(source);
    case 'kafka':
      return { topic: source.topic, format: source.format };
    case 'module':
      return { module: source.fingerprint, options: digest(source.module.options) };
  }
}
