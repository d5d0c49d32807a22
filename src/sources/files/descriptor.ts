/** A table's files: which they are, where their dates come from, and what becomes of them. */
import { FilePattern } from '../../model/file-pattern.js';
import { archiveRoot, withDay } from '../../model/file-places.js';
import type { FileSource } from '../../model/file-source.js';
import type { Site } from '../../definition/problems.js';
import { requirementsOf } from '../../definition/resolve/requirements.js';
import { resolveRead } from '../../definition/resolve/read.js';
import { milliseconds, toAllowance } from '../../definition/schema/parts.js';
import type { SourceDefinition } from '../../definition/schema/sources.js';
import type { TableDefinition } from '../../definition/schema/pipeline.js';
import { sftpLocation, sftpSecrets } from '../sftp/descriptor.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import type { WrittenPipeline } from '../../definition/read/written-pipeline.js';

function checkDates(table: TableDefinition, files: string, site: Site): void {
  const pattern = site.at('files').attempt(() => new FilePattern(files));
  const { dated = true, dateColumn, dateFrom } = table;
  const other = dateColumn !== undefined ? 'dateColumn' : dateFrom === 'arrival' ? 'dateFrom' : undefined;
  if (pattern && dated && !pattern.dated && !other) {
    site
      .at('files')
      .report(
        'The pattern does not say where the date is.',
        'Put it in braces, as in orders_{yyyyMMdd}.csv, or set dateColumn, dateFrom: arrival or dated: false.',
      );
  }
  if (pattern?.dated && !dated)
    site.at('files').report('A whole table takes no date from its files.', 'Use * instead, or remove dated: false.');
  if (other && !dated) site.at(other).report('A whole table has no dates.', 'Remove this, or dated: false.');
  else if (other && pattern?.dated)
    site.at(other).report('The pattern gives a date too.', 'Write * in the place of its braces.');
  if (dateColumn !== undefined && (dateFrom || table.read?.format === 'raw'))
    site.at('dateColumn').report('This cannot go with dateFrom or with raw files.', 'Remove one of the two.');
}

/** Returns the pattern of everything in the table's folder, which is what may be read and what wakes the pipeline. */
function resolveDelta(table: TableDefinition, site: Site): string {
  const { files = '', dated = true, dateColumn, onRemoved } = table;
  const folder = files.replace(/^(\.(\/|$))+|\/+$/g, '');
  const pattern = folder === '' ? '**/*' : `${folder}/**/*`;
  if (/[*?{}]/.test(folder))
    site
      .at('files')
      .report("A Delta table's log says which files it has.", 'Give only its folder, and set dateColumn.');
  else site.at('files').attempt(() => new FilePattern(pattern));
  if (dated && dateColumn === undefined)
    site.report('Nothing says where the date is.', 'Set dateColumn, or dated: false.');
  if (!dated && dateColumn !== undefined)
    site.at('dateColumn').report('A whole table has no dates.', 'Remove this, or dated: false.');
  for (const key of ['dateFrom', 'newestOnly', 'marker', 'settle', 'archive'].filter((name) => name in table))
    site.at(key).report('This has no meaning for a Delta table.', 'Remove it.');
  if (onRemoved === 'keep')
    site.at('onRemoved').report('Delta rewrites its files, so keeping the old ones would double rows.', 'Remove this.');
  return pattern;
}

/** Whether a typical path of one pattern matches the other. */
function overlap(a: string, b: string, site: Site): boolean {
  const fits = (one: string, other: string): boolean =>
    new FilePattern(other).matches(withDay(one, SAMPLE_DAY).replaceAll('**/', '').replace(/[*?]+/g, 'x'));
  return a === b || (site.muted().attempt(() => fits(a, b) || fits(b, a)) ?? false);
}

function checkArchive(archive: string, table: TableDefinition, { definition }: WrittenPipeline, site: Site): void {
  site.attempt(() => withDay(archive, SAMPLE_DAY));
  const root = archiveRoot(archive);
  if (root === '' || /^\/|:\/\/|(^|\/)\.\.?(\/|$)/.test(archive) || table.files?.startsWith(root))
    site.report('This is not a folder of its own within the source.', 'Write, say, archive/{yyyy/MM/dd}.');
  if (table.onRemoved === 'delete')
    site.report('With onRemoved: delete, archiving a file would delete its rows.', 'Remove one of the two.');
  for (const [name, other] of Object.entries(definition.tables ?? {})) {
    if (other !== table && other.source === table.source && overlap(other.files ?? '', table.files ?? '', site))
      site.report(`The table ${name} reads the same files, and would miss them.`, 'Derive it from this table instead.');
  }
}

/** `complete` is false if keys were removed for mistakes of their own, so that their absence is no news. */
export function resolveFileSource(
  source: Extract<SourceDefinition, { type: 'files' | 'sftp' }> | undefined,
  table: TableDefinition,
  pipeline: WrittenPipeline,
  site: Site,
  complete: boolean,
): FileSource {
  const at = pipeline.root.at('sources', table.source ?? '');
  const server = source?.type === 'sftp' ? source : undefined;
  if (server && !(server.password ?? server.privateKey))
    at.report('Nothing says how to sign in.', 'Add privateKey or password.');
  const delta = table.read?.format === 'delta' ? resolveDelta(table, complete ? site : site.muted()) : undefined;
  if (delta === undefined && table.files !== undefined) checkDates(table, table.files, site);
  else if (delta === undefined && complete)
    site.report('The table does not say which files to load.', 'Add files, such as orders_{yyyyMMdd}.csv.');
  // Over SFTP a file is seen as soon as its upload begins.
  const settle = table.settle ?? (server && table.marker === undefined ? '1m' : undefined);
  const archive = table.archive?.replace(/^(\.\/)+|\/+$/g, '');
  if (archive !== undefined) checkArchive(archive, table, pipeline, site.at('archive'));
  if (/[/{}*]/.test(table.marker?.replace(/\{(file|stem)\}/g, '') ?? '') || table.marker === '{file}')
    site.at('marker').report('This is not the name of a file beside the data.', 'Write _SUCCESS or {file}.done.');
  return {
    type: 'files',
    location: server ? sftpLocation(server) : source ? pipeline.locate(source.path, at.at('path')) : '',
    secrets: server && sftpSecrets(server),
    pattern: delta ?? table.files ?? '',
    read: resolveRead(table, site.at('read')),
    dateColumn: table.dateColumn,
    byArrival: table.dateFrom === 'arrival' || undefined,
    newestOnly: table.newestOnly || undefined,
    marker: table.marker,
    settleMs: settle === undefined ? undefined : milliseconds(settle),
    archive,
    maxRejected: toAllowance(table.maxRejected),
    onRemoved: delta ? 'delete' : (table.onRemoved ?? 'keep'),
    requirements: requirementsOf(site),
  };
}
