/** What an ingestion or a transfer reads. */
import { parseSchemaFile } from '../../definition/read/schema-file.js';
import type { TableDefinition } from '../../definition/schema/table.js';
import { COBRIX_FORMATS, cobrixRead } from '../cobrix.js';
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

/** Reads the source's date column. `unusedBecause` is the reason why this table has no use for it, if there is one. */
function dateColumnOf(source: Settings, unusedBecause?: string): { column?: string; format?: string } {
  const date = source.at('information.date');
  const has = source.at('has.information.date.column');
  const reason = has.flag() === false ? 'has.information.date.column is false.' : unusedBecause;
  if (unusedBecause !== undefined && has.flag()) has.unused(unusedBecause);
  if (reason !== undefined) {
    date.unused(reason);
    return {};
  }
  const type = date.at('type', 'date.type').oneOf({ date: 'date', datetime: 'date', string: 'text', number: 'text' });
  const [column, format] = [date.at('column').text(), date.at('format', 'app.format', 'date.app.format')];
  if (column === undefined && has.flag())
    has.note('review', 'No information.date.column is named. Set dateColumn, or all rows are read for one date.');
  if (type !== 'date') return { column, format: format.text() ?? (type === 'text' ? 'yyyy-MM-dd' : undefined) };
  format.unused('The column holds dates, and not text.');
  return { column };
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
  if (minimum === 0) {
    if (fails) source.at('fail').unused('With minimum.records = 0, a date without data is an empty one.');
    return { onNoData: 'empty' };
  }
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

function explainDatabaseKeys(settings: Settings): void {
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
}

function fromDatabase({ workflow: { conversion }, name, settings, table, incremental }: Reading): TableDefinition {
  const source = conversion.addSource(name, databaseOf(conversion, name, settings));
  const [query, range] = [table.at('input.sql'), rangeOf(table)];
  const { column, format } = dateColumnOf(
    settings,
    query.exists ? `The query of ${query.key} picks its own dates.` : undefined,
  );
  const offset = incremental ? settings.at('offset.column.name').text() : undefined;
  if (!incremental) settings.at('offset.column.name').unused(`The schedule of ${table.key} is not incremental.`);
  explainDatabaseKeys(settings);
  const common = {
    limit: settings.at('limit.records').integer(),
    offset: offset === undefined ? undefined : { column: offset },
    ...whenEmpty(settings),
  };
  if (query.exists && conversion.holdsPassword(String(query.value)))
    return {
      source,
      query: 'select 1',
      steps: [conversion.unfinishedStep(query, 'The query holds a password. Write it anew under query.')],
    };
  const written = String(table.at('input.sql', 'input.db.table', 'input.table').value);
  if (range && !column && withRange(written, range) === withRange(written))
    table.at('date').unused('Nothing that is read refers to this range.');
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

function cobolLayout({ workflow: { conversion }, name, settings }: Reading): Layout {
  const steps: { sql: string }[] = [];
  const unfinished = (place: Settings, message: string): void =>
    void steps.push(conversion.unfinishedStep(place, message));
  return { read: cobrixRead({ conversion, name, unfinished }, settings.at('option')), steps };
}

/** A table of files has no `dateFormat`: the format belongs to the column. */
function fileDateColumnOf(source: Settings, unusedBecause: string | undefined): string | undefined {
  const { column, format = 'yyyy-MM-dd' } = dateColumnOf(source, unusedBecause);
  if (column !== undefined && format !== 'yyyy-MM-dd')
    source
      .at('information.date.format')
      .note('review', `If ${column} is not read as a date, declare it with format: ${format}.`);
  return column;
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

  const layout = format === 'cobol' ? cobolLayout(reading) : sparkLayout(reading, format);
  const column = fileDateColumnOf(settings, dated ? `The dates of ${place.key} are in its path.` : undefined);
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
    read: { ...layout.read, format: format === 'cobol' ? undefined : found.format },
    dateColumn: column,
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
  return readsPath ? settings.at('format').oneOf({ ...SPARK_FORMATS, ...COBRIX_FORMATS }) : undefined;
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
