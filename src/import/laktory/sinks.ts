/** A node's sinks. The first says how its table is written, and files in other formats are delivered by sinks. */
import { posix } from 'node:path';
import type { TableDefinition } from '../../definition/schema/table.js';
import type { WrittenWrite } from '../../definition/schema/write.js';
import type { Settings } from '../settings.js';
import { toExpression } from '../spark-sql.js';
import type { Node } from './node-context.js';

const DELIVERED = { csv: 'csv', json: 'jsonl', jsonl: 'jsonl', ndjson: 'jsonl', avro: 'avro', orc: 'orc' } as const;

/** `catalog.schema.table`, with as many parts as are given. */
export function catalogName(place: Settings): string | undefined {
  if (!place.at('table_name').exists) return undefined;
  return ['catalog_name', 'schema_name', 'table_name'].flatMap((key) => place.at(key).text() ?? []).join('.');
}

async function mergeOf({ settings, conversion, dialect }: Node, options: Settings): Promise<WrittenWrite> {
  const history = options.at('scd_type').integer() === 2;
  const [deleted, start, end] = [
    options.at('delete_where'),
    options.at('start_at_column_name'),
    options.at('end_at_column_name'),
  ];
  return {
    mode: 'merge',
    keys: options.at('primary_keys').over(settings.at('primary_keys')).texts(),
    orderBy: options.at('order_by').text(),
    deleteWhere: deleted.exists ? await toExpression(conversion, deleted, undefined, { dialect }) : undefined,
    nullKeys: options.at('null_equals_null').flag() ? 'match' : undefined,
    ignoreNulls: options.at('ignore_null_updates').flag() || undefined,
    include: options.at('include_columns').texts(),
    exclude: options.at('exclude_columns').texts(),
    ...(history && { scd: 2, validFrom: start.text() ?? '__start_at', validTo: end.text() ?? '__end_at' }),
  };
}

async function writeOf(node: Node, sink: Settings, streams: boolean): Promise<WrittenWrite | undefined> {
  const place = sink.at('mode');
  const mode = place.oneOf({ overwrite: 'replace', complete: 'replace', append: 'append', merge: 'merge' });
  if (mode === 'merge') return mergeOf(node, sink.at('merge_cdc_options'));
  // A stream appends each row once, which gives the rows that replacing them all does.
  if (mode !== 'append' || streams) return undefined;
  place.note('review', 'Converted, but rows are appended only when an input has changed, and not at every run.');
  return { mode };
}

/** Adds the node's file sinks, and returns the keys that say how its own table is written. */
export async function convertSinks(node: Node, streams: boolean): Promise<TableDefinition> {
  const { conversion, name, folder } = node;
  let table: TableDefinition | undefined;
  for (const sink of node.settings.at('sinks', 'sink').items()) {
    sink.noteEach('unneeded', { 'checkpoint_path checkpoint_location': 'The ledger knows what has been read.' });
    if (sink.at('is_quarantine').flag()) {
      sink.note('unneeded', `Quarantined rows are in ${name}__quarantine.`);
      continue;
    }
    const [path, first] = [sink.at('path'), table === undefined];
    const format = sink.at('format').oneOf({ parquet: 'parquet', delta: 'delta', ...DELIVERED } as const);
    const delta = format === 'delta' || (!sink.at('format').exists && sink.at('table_name').exists);
    const view = sink.at('table_type').oneOf({ view: true, table: false });
    table ??= view
      ? { transient: true }
      : {
          description: sink.at('metadata.comment').text(),
          write: await writeOf(node, sink, streams),
          storage: { format: delta ? 'delta' : undefined },
        };
    if (path.exists && format && format !== 'delta' && (format !== 'parquet' || !first)) {
      const written = (path.text() ?? '').replace(/\/+$/, '');
      const { dir, name: stem, ext } = posix.parse(written);
      conversion.definition.sinks[conversion.jobName(`${name}_${format}`)] = {
        type: 'files',
        table: name,
        path: conversion.location(path, ext ? dir || '.' : written, folder),
        format,
        fileName: ext ? stem : name,
      };
      sink.at('mode').oneOf({ overwrite: true });
    } else if (first) {
      const message = "The node's rows are kept in the lake, under its name. If others read them here, add a sink.";
      sink.noteEach('review', { 'path catalog_name schema_name table_name': message });
    } else sink.note('review', 'A table is stored once. If others read this copy, add a sink or a second table.');
  }
  return table ?? {};
}
