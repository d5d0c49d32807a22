/** A node's sources: files, other nodes and catalog tables, each with its own shaping. */
import { isContainer } from '../../common/data.js';
import type { TableDefinition } from '../../definition/schema/table.js';
import { fileTable } from '../file-table.js';
import type { Settings } from '../settings.js';
import { SPARK_FORMATS, sparkRead } from '../spark-read.js';
import { toExpression } from '../spark-sql.js';
import { allBut, distinctFrom, renamedFrom, selectFrom } from './calls.js';
import { sqlName } from './expressions.js';
import type { Node } from './node-context.js';
import { catalogName } from './sinks.js';

/** The keys with which a table loads a file source. */
export function loadOf({ conversion, folder }: Node, source: Settings): TableDefinition | undefined {
  const [place, written] = [source.at('path'), source.at('format')];
  const format = written.exists ? written.oneOf(SPARK_FORMATS) : 'json';
  const path = format && place.text();
  if (!format || !path) return undefined;
  const { source: name, files, format: found } = fileTable(conversion, { place, path, from: folder, format });
  const read = sparkRead(format, source.at('reader_kwargs', 'read_options'));
  source.noteEach('unneeded', {
    infer_schema: 'Columns that are not declared are always inferred.',
    schema_location: 'The ledger keeps the schema.',
  });
  source.noteEach('review', {
    'schema schema_definition': 'The columns are inferred. To fix their types, declare them under columns.',
  });
  if (format !== 'csv') source.at('has_header').unused('Only CSV files have a header.');
  const header = source.at('has_header').flag() ?? read.header;
  // A batch reads the files that are there now, while a stream keeps what it has read.
  const isPattern = /[*?]/.test(files);
  if (!isPattern && source.at('as_stream').flag()) source.at('as_stream').unused('It is read whenever it has changed.');
  const mirrors = isPattern && !source.at('as_stream').flag();
  return {
    source: name,
    files,
    read: { ...read, format: found, header: header === false && format === 'csv' ? false : undefined },
    onRemoved: mirrors ? 'delete' : undefined,
  };
}

/** The table that holds a source's rows, if it is a node or in a catalog. */
export function tableOf({ conversion, tables }: Node, source: Settings): string | undefined {
  const node = source.at('node_name');
  if (node.exists) return tables.get(node.text() ?? '');
  const full = catalogName(source);
  if (full === undefined || tables.has(full)) return tables.get(full ?? '');
  const [table = '', schema = 'other_pipeline'] = full.split('.').reverse();
  const name = conversion.addExternal(schema, table, false);
  source.at('table_name').note('review', `It became ${name}, a table that another pipeline must make.`);
  return name;
}

/** A query for each way in which the source is shaped, in Laktory's order. Each takes what it reads. */
export async function shapingOf(
  { conversion, dialect }: Node,
  source: Settings,
): Promise<((from: string) => string)[]> {
  const queries: ((from: string) => string)[] = [];
  const expression = (place: Settings, sql?: string): Promise<string> =>
    toExpression(conversion, place, sql, { dialect });
  const [filter, selects, renames, duplicates] = ['filter', 'selects', 'renames', 'drop_duplicates'].map((key) =>
    source.at(key),
  ) as [Settings, Settings, Settings, Settings];
  if (filter.exists) {
    const condition = await expression(filter);
    queries.push((from) => `select * from ${from} where ${condition}`);
  }
  const items: string[] = [];
  if (Array.isArray(selects.value)) for (const item of selects.items()) items.push(await expression(item));
  else
    for (const [sql, place] of selects.entries())
      items.push(`${await expression(place, sql)} as ${sqlName(String(place.value))}`);
  if (items.length > 0) queries.push((from) => selectFrom(items, from));
  if (renames.exists && isContainer(renames.value)) {
    const mapping = Object.fromEntries(renames.entries().map(([old, place]) => [old, place.text()]));
    queries.push((from) => renamedFrom(mapping, from));
  }
  const drops = source.at('drops').texts();
  if (drops.length > 0) queries.push((from) => selectFrom([allBut(drops)], from));
  const keys = Array.isArray(duplicates.value) ? duplicates.texts() : [];
  if (keys.length > 0 || duplicates.flag()) queries.push((from) => distinctFrom(keys, from));
  return queries;
}
