/** What an ingestion or a transfer reads. */
import { parseSchemaFile } from '../../definition/read/schema-file.js';
import type { TableDefinition } from '../../definition/schema/table.js';
import { fileTable } from '../file-table.js';
import type { Settings } from '../settings.js';
import { SPARK_FORMATS, sparkRead, type Format } from '../spark-read.js';
import { databaseOf, kafkaOf } from './connections.js';
import type { Channel, Workflow } from './metastore.js';

interface Reading extends Channel {
  readonly workflow: Workflow;
  /** The operation's entry for this table. */
  readonly table: Settings;
  readonly incremental: boolean;
}

function dateColumnOf(source: Settings): { column?: string; format?: string } {
  const date = source.at('information.date');
  const type = date.at('type', 'date.type').oneOf({ date: 'date', datetime: 'date', string: 'text', number: 'text' });
  const [column, format] = [date.at('column').text(), date.at('format', 'app.format', 'date.app.format').text()];
  if (source.at('has.information.date.column').flag() === false) return {};
  if (type === 'date') return { column };
  return { column, format: type === 'text' ? (format ?? 'yyyy-MM-dd') : format };
}

function failsWithoutData(source: Settings): boolean {
  const [always, late, fresh] = ['', 'late.', 'new.'].map((when) => source.at(`fail.if.no.${when}data`).flag());
  if (!always && Boolean(late) !== Boolean(fresh))
    source
      .at(`fail.if.no.${late ? 'late' : 'new'}.data`)
      .note('review', 'A date without data now fails whether it is new or late.');
  return [always, late, fresh].includes(true);
}

function whenEmpty(source: Settings): TableDefinition {
  const [minimum, fails] = [source.at('minimum.records').integer(), failsWithoutData(source)];
  if (minimum === 0) return { onNoData: 'empty' };
  return { minRows: minimum, onNoData: fails ? 'fail' : undefined };
}

/** The ends of the range that is read, unless it is just the information date. */
function rangeOf(table: Settings): { from: string; to: string } | undefined {
  const [from = '@infoDate', to = '@infoDate'] = ['from', 'to'].map((end) => table.at(`date.${end}`).text()?.trim());
  return [from, to].every((end) => /^@(infoDate|date)$/.test(end)) ? undefined : { from, to };
}

/** In Pramen's text, every variable but the range's start means its end. */
function withRange(text: string, { from, to } = { from: '@infoDate', to: '@infoDate' }): string {
  const endOf = (name: string): string => (/^(dateFrom|infoDateBegin)$/.test(name) ? from : to);
  const variable = /(?<!\w)@(dateFrom|dateTo|infoDateBegin|infoDateEnd|infoDate|date)(?![A-Za-z_])/g;
  return text.replace(/@\{[^{}]*\}|[^@]+|@\w*/g, (piece, at: number) => {
    if (piece.startsWith('@{'))
      return piece.replace(variable, (_, name: string) =>
        endOf(name) === '@infoDate' ? '@infoDate' : `(${endOf(name)})`,
      );
    if (/[A-Za-z0-9]/.test(text[at - 1] ?? '')) return piece;
    return piece.replace(variable, (_, name: string) =>
      endOf(name) === '@infoDate' ? '@infoDate' : `@{${endOf(name)}}`,
    );
  });
}

function fromDatabase({ workflow: { conversion }, name, settings, table, incremental }: Reading): TableDefinition {
  const source = conversion.addSource(name, databaseOf(conversion, name, settings));
  const [query, range, { column, format }] = [table.at('input.sql'), rangeOf(table), dateColumnOf(settings)];
  const offset = settings.at('offset.column.name').text();
  settings.noteEach('unneeded', {
    'correct.decimals.in.schema correct.decimals.fix.precision enable.schema.metadata use.jdbc.native offset.column.type':
      "Columns take the database's own types.",
    'disable.count.query': 'Changes are noticed by a checksum. See changeCheck.',
    'identifier.quoting.policy': 'Names are always quoted, in the case that the database gives them.',
  });
  if (settings.at('save.timestamps.as.dates').flag())
    settings
      .at('save.timestamps.as.dates')
      .note('review', 'Timestamps stay timestamps. To cut one, cast it under transformations.');
  const common = {
    limit: settings.at('limit.records').integer(),
    offset: incremental && offset !== undefined ? { column: offset } : undefined,
    ...whenEmpty(settings),
  };
  if (query.exists && conversion.holdsPassword(String(query.value)))
    return {
      source,
      query: 'select 1',
      steps: [conversion.unfinishedStep(query, 'The query holds a password. Write it anew under query.')],
    };
  if (query.exists) return { source, query: withRange(query.text() ?? '', range).trim(), ...common };
  const named = table.at('input.db.table', 'input.table').text() ?? '';
  const message = 'A table is read one date at a time. To read a range, give a query with @{...} for its ends.';
  return {
    source,
    // Only a query can have a date in the name of its table.
    ...(named.includes('@') ? { query: `select * from ${withRange(named, range)}` } : { table: named }),
    dateColumn: column,
    dateFormat: column && format,
    ...common,
    steps:
      range && column
        ? [conversion.unfinishedStep(table.at('date'), message, `from ${range.from} to ${range.to}`)]
        : undefined,
  };
}

function declaredColumns(schema: Settings): Record<string, string> | undefined {
  try {
    return Object.fromEntries(parseSchemaFile('', schema.text() ?? '').map(({ name, type }) => [name, type]));
  } catch {
    return undefined;
  }
}

type Layout = Pick<TableDefinition, 'read' | 'columns' | 'steps'>;

/** Converts the options and the schema of one of Spark's readers. */
function sparkLayout({ workflow: { conversion }, settings }: Reading, format: Format): Layout {
  const read = sparkRead(format, settings.at('option'));
  if (format === 'csv') read.header = read.header ? undefined : false;
  const columns = declaredColumns(settings.at('schema'));
  if (columns || (read.header !== false && !settings.at('schema').exists)) return { read, columns };
  const message = "The file's columns are not given in a form that can be read. Declare them, in order, under columns.";
  return {
    read,
    columns: read.header === false ? { column_1: 'string' } : undefined,
    steps: [conversion.unfinishedStep(settings.at('schema'), message)],
  };
}

function fromFiles(reading: Reading, format: Format): TableDefinition {
  const { workflow, name, settings, table } = reading;
  const { conversion } = workflow;
  const place = table.at('input.path');
  const steps: { sql: string }[] = [];
  const path = (place.text() ?? '')
    .replace(/\{\{([^{}]+)\}\}/g, '{$1}')
    .replace(
      /@(?:infoDate(?:Begin|End)?|date(?:From|To)?)(?![A-Za-z_])(?:%([^%]+)%)?/g,
      (_, pattern?: string) => `{${pattern ?? 'yyyy-MM-dd'}}`,
    );
  if (path.includes('@{') || rangeOf(table))
    steps.push(
      conversion.unfinishedStep(
        place,
        'A file belongs to the date in its path. To shift or gather dates, derive a second table from this one.',
      ),
    );
  const dated = /(?<![$@])\{/.test(path);
  const found = fileTable(conversion, {
    place,
    path: path.replace(/@\{[^{}]*\}(%[^%]+%)?/g, '*'),
    from: '.',
    format,
    name,
  });
  const names = found.isFolder ? settings.at('file.name.pattern').text() : undefined;
  const deeper = found.isFolder && settings.at('recursive').flag() ? '**/' : '';
  const files = deeper + (names ?? found.files.replace(deeper, ''));

  const layout = sparkLayout(reading, format);
  const { column } = dateColumnOf(settings);
  const byArrival = !dated && column === undefined;
  if (byArrival)
    place.note(
      'review',
      'Each file is loaded once, under the day on which it arrived. To keep just what is there now, use dated: false.',
    );
  const minimum = settings.at('minimum.records').integer() ?? 0;
  settings.noteEach('unneeded', { 'temp.hadoop.path': 'Files are read where they are.' });
  return {
    source: found.source,
    files,
    read: { ...layout.read, format: found.format },
    dateColumn: dated ? undefined : column,
    dateFrom: byArrival ? 'arrival' : undefined,
    overdueAfter: failsWithoutData(settings) ? 0 : undefined,
    columns: layout.columns,
    steps: [...steps, ...(layout.steps ?? [])],
    expect:
      minimum > 0
        ? [{ name: 'minimum_records', per: 'table', sql: `count(*) >= ${minimum}`, action: 'fail' }]
        : undefined,
  };
}

function fromKafka({ workflow: { conversion }, name, settings, table }: Reading): TableDefinition {
  const source = conversion.addSource(name, { type: 'kafka', ...kafkaOf(conversion, name, settings) });
  return { source, topic: table.at('input.table', 'input.topic').text(), ...whenEmpty(settings) };
}

function fromModule({ workflow, name, settings, table, place }: Reading): TableDefinition {
  const { conversion } = workflow;
  const factory = settings.at('factory.class');
  const [at, message] = settings.exists
    ? [factory, `Port ${factory.text() ?? 'the source'} to load(context), or give the source another type.`]
    : [place, `The workflow defines no source ${name}. Define it under sources.`];
  const own = settings.entries().filter(([key]) => !['name', 'factory', 'minimum', 'fail'].includes(key));
  const module = workflow.once(`source ${name}`, () => conversion.unfinishedModule(at, message, name, 'load'));
  return {
    source: conversion.addSource(name, { type: 'module', module, options: conversion.options(own, name) }),
    sourceOptions: conversion.options(table.at('input').leaves(), name),
    ...whenEmpty(settings),
  };
}

/** Returns the format of a source that reads files. */
function fileFormatOf({ kind = '', settings, table }: Reading): Format | undefined {
  if (kind === 'RawFileSource') return 'raw';
  if (kind === 'ParquetSource') return 'parquet';
  const readsPath = /^(Local)?SparkSource$/.test(kind) && table.at('input.path').exists;
  return readsPath ? settings.at('format').oneOf(SPARK_FORMATS) : undefined;
}

/** Adds an operation's source, and returns the keys with which one of its tables loads from it. */
export function loadOf(
  workflow: Workflow,
  operation: Settings,
  table: Settings,
  incremental: boolean,
): TableDefinition {
  const channel = workflow.channel('source', operation, table);
  const reading = { ...channel, workflow, table, incremental };
  const { kind } = channel;
  if (kind === 'JdbcSource') return fromDatabase(reading);
  if (kind === 'KafkaAvroSource') return fromKafka(reading);
  const format = fileFormatOf(reading);
  return format ? fromFiles(reading, format) : fromModule(reading);
}
