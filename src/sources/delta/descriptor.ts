/** A Delta table in a folder or a bucket. A table asks for it with `read.format: delta`. */
import * as z from 'zod';
import type { Site } from '../../definition/problems.js';
import { declareKeys } from '../../definition/schema/traits.js';
import { FilePattern } from '../../model/file-pattern.js';
import { fileSourceKind } from '../descriptor.js';
import { filesSource, resolveFiles } from '../files/descriptor.js';
import { fileKeys, writtenPatterns, type FileTable } from '../files/keys.js';
import { DELTA_PACKAGES, type DeltaSettings } from './settings.js';

/** Returns the pattern of everything in the table's folder, which is what may be read and what wakes the pipeline. */
function resolveDelta(table: FileTable, site: Site): string {
  const { dated = true, dateColumn, onRemoved } = table;
  const [files = '', ...others] = writtenPatterns(table);
  const folder = files.replace(/^(\.(\/|$))+|\/+$/g, '');
  const pattern = folder === '' ? '**/*' : `${folder}/**/*`;
  if (/[*?{}]/.test(folder) || others.length > 0)
    site
      .at('files')
      .report("A Delta table's log says which files it has.", 'Give only its folder, and set dateColumn.');
  else site.at('files').attempt(() => new FilePattern(pattern));
  if (dated && dateColumn === undefined)
    site.report('Nothing says where the date is.', 'Set dateColumn, or dated: false.');
  if (!dated && dateColumn !== undefined)
    site.at('dateColumn').report('A whole table has no dates.', 'Remove this, or dated: false.');
  for (const key of ['dateFrom', 'newestOnly', 'marker', 'settle', 'archive', 'vanishedDates'].filter(
    (name) => name in table,
  ))
    site.at(key).report('This has no meaning for a Delta table.', 'Remove it.');
  if (onRemoved === 'keep')
    site.at('onRemoved').report('Delta rewrites its files, so keeping the old ones would double rows.', 'Remove this.');
  return pattern;
}

export const deltaSource = fileSourceKind({
  ...filesSource,
  type: 'delta',
  claims: ({ read }) => read?.format === 'delta',
  tableKeys: {
    ...fileKeys,
    ...declareKeys(
      { affectsRows: false, holdsSql: false },
      {
        needsPython: z
          .boolean()
          .optional()
          .describe(
            'Deploy Python with the job, for a Delta source with deletion vectors or mapping by id. Default: false.',
          ),
      },
    ),
  },
  resolve: (written, table, context): DeltaSettings => ({
    ...resolveFiles(written, table, context),
    type: 'delta',
    pattern: resolveDelta(table, context.complete ? context.site : context.site.muted()),
    onRemoved: 'delete',
    needsPython: table.needsPython,
  }),
  needs: (source: DeltaSettings) => ({
    ...filesSource.needs(source),
    pythonPackages: source.needsPython ? DELTA_PACKAGES : undefined,
  }),
  load: async () => (await import('./files.js')).openDelta,
});
