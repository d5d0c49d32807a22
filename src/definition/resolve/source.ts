/** A table's source, of whatever kind. */
import { suggest } from '../../common/words.js';
import type { DeclaredColumn } from '../../model/declared-column.js';
import type { SourceSettings } from '../../model/source.js';
import type { SourceKind } from '../../sources/descriptor.js';
import { SOURCE_KINDS } from '../../sources/kinds.js';
import type { Site } from '../problems.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';
import { describesType } from '../schema/parts.js';
import { sourceKeys, type SourceDefinition } from '../schema/sources.js';
import type { TableDefinition } from '../schema/table.js';

function kindFor(written: SourceDefinition, table: TableDefinition): SourceKind {
  const kinds: readonly SourceKind[] = SOURCE_KINDS;
  const fits = (kind: SourceKind): boolean =>
    describesType(kind.schemas, written.type) && (kind.claims?.(table) ?? true);
  return kinds.find(fits) as SourceKind;
}

/** Checks the source that a table names, and the keys with which the table says what to take from it. */
export async function resolveSource(
  table: TableDefinition,
  declared: readonly DeclaredColumn[],
  pipeline: WrittenPipeline,
  site: Site,
): Promise<SourceSettings | undefined> {
  const { definition, root, locate, vars } = pipeline;
  const { source: name } = table;
  const complete = pipeline.isIntact(site.path);
  const given = Object.keys(sourceKeys).filter((key) => key in table);
  if (name === undefined) {
    for (const key of complete ? given : [])
      site.at(key).report('This has no meaning without a source.', 'Name a source, or remove the key.');
    return undefined;
  }

  const sources = definition.sources ?? {};
  const written = Object.hasOwn(sources, name) ? sources[name] : undefined;
  const context = { name, site, sourceSite: root.at('sources', name), declared, vars, locate, complete };
  if (!written) {
    if (pipeline.isIntact(['sources', name]))
      site.at('source').report(`There is no source "${name}".`, suggest(name, Object.keys(sources)));
    // The table is checked as if its source were a folder, so that its other mistakes are reported too.
    const standIn = { type: 'files', path: '.' } as const;
    const ownSite = table.files === undefined ? site.muted() : site;
    return kindFor(standIn, table).resolve(standIn, table, { ...context, site: ownSite });
  }
  const kind = kindFor(written, table);
  for (const key of given.filter((one) => !(one in kind.tableKeys)))
    site.at(key).report(`This has no meaning for a ${written.type} source.`, 'Remove it.');
  return kind.resolve(written, table, context);
}
