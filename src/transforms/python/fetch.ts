/** Gives Python the rows of a relation as Parquet files. */
import { literal } from '../../common/sql.js';
import { fetchParts } from '../../engines/duckdb/scan.js';
import { dateValue } from '../../lake/layout.js';
import type { Column } from '../../model/column-type.js';
import { sameDateColumn } from '../../model/pipeline.js';
import { sameColumns } from '../../plan/schema.js';
import { isDate } from '../../plan/state.js';
import { checkedSql } from '../code-sql.js';
import type { StepContext } from '../step.js';
import type { Fetch, Fetched } from './protocol.js';

function namesOf(columns: readonly Column[]): string[] {
  return columns.map(({ name }) => name);
}

/** An input's own parts, if they hold just what its view shows. Copying them would cost more than most steps do. */
async function inPlace({ table }: Fetch, { inputs, previous }: StepContext): Promise<Fetched | undefined> {
  const stored = table && !(previous && table.name === 'previous') && inputs.stored(table.name);
  if (!stored) return undefined;
  const { columns, dateColumn } = stored.scan;
  const versions = stored.scan.versions
    .filter(([key]) => !table.dates || (dateColumn && isDate(key) && table.dates.includes(dateValue(dateColumn, key))))
    .map(([, version]) => version);
  const asStored = versions.every(
    (version) => sameColumns(version.columns, columns) && sameDateColumn(version.dateColumn, dateColumn),
  );
  if (!asStored || columns.some(({ type }) => type === 'null')) return undefined;
  const paths = (await Promise.all(versions.map((version) => fetchParts(version, stored.files)))).flat();
  const names = [...namesOf(columns), ...(dateColumn ? [dateColumn.name] : [])];
  return paths.length > 0 ? { paths, temporary: false, columns: names, untyped: [] } : undefined;
}

async function copied(fetch: Fetch, file: string, context: StepContext): Promise<Fetched> {
  const { sql, columns } = await context.inputs.relation(await checkedSql(fetch.sql, file, context));
  const path = context.scratch.file('parquet');
  // The file is read once, straight away, so whatever makes it smaller only costs time.
  await context.session.run(
    `copy (${sql}) to ${literal(path)} (format parquet, compression uncompressed, dictionary_size_limit 0, use_tmp_file false)`,
  );
  const untyped = columns.filter(({ type }) => type === 'null');
  return { paths: [path], temporary: true, columns: namesOf(columns), untyped: namesOf(untyped) };
}

/** Answers Python's request for rows, with an input's own files if they will do, and otherwise with a copy. */
export async function fetchRows(fetch: Fetch, file: string, context: StepContext): Promise<Fetched> {
  return (await inPlace(fetch, context)) ?? copied(fetch, file, context);
}
