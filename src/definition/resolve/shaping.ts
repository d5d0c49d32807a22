import type { Shaping } from '../../model/pipeline.js';
import type { SqlTemplate } from '../../model/sql-template.js';
import type { JobCode } from '../code/job-code.js';
import type { Site } from '../problems.js';
import type { WrittenShaping } from '../schema/job.js';

/** Compiles the transformations, filters and column choices of a job or an input. It returns nothing if none is set. */
export async function resolveShaping(written: WrittenShaping, code: JobCode, site: Site): Promise<Shaping | undefined> {
  const { transformations = {}, filters = [], select, drop, distinct } = written;
  const rename = written.rename && Object.entries(written.rename);
  const columns: Shaping['transformations'][number][] = [];
  for (const [column, sql] of Object.entries(transformations)) {
    code.essence.push({ column });
    const dropped = sql === null || ['', 'drop'].includes(sql.trim().toLowerCase());
    columns.push({
      column,
      sql: dropped ? undefined : await code.expression(sql, site.at('transformations', column), 'as'),
    });
  }
  const conditions: SqlTemplate[] = [];
  for (const [i, sql] of filters.entries())
    conditions.push(await code.expression(sql, site.at('filters', i), 'filter'));
  if (new Set(select?.map((name) => name.toLowerCase())).size < (select?.length ?? 0))
    site.at('select').report('A column is listed twice.', 'List each once.');
  const plain = { select, drop, rename, distinct: distinct === true ? [] : distinct || undefined };
  const isSet = Object.values(plain).some((value) => value !== undefined);
  if (isSet) code.essence.push(plain);
  return columns.length + conditions.length > 0 || isSet
    ? { transformations: columns, filters: conditions, ...plain }
    : undefined;
}
