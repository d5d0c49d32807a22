/** Where a sink operation or a transfer sends. */
import type { SinkDefinition } from '../../definition/schema/sinks.js';
import { isSecretName } from '../passwords.js';
import type { Settings } from '../settings.js';
import { optionOf } from '../spark-read.js';
import { kafkaOf, kafkaSetting } from './connections.js';
import type { Channel, Workflow } from './metastore.js';

interface Sending extends Channel {
  readonly workflow: Workflow;
  /** The `output` of the operation's entry for this table. */
  readonly output: Settings;
  readonly table: string;
}

type Converter = (sending: Sending) => SinkDefinition | undefined;

const FORMATS = { parquet: 'parquet', json: 'jsonl', avro: 'avro', orc: 'orc', csv: 'csv' } as const;

interface FileFormat {
  readonly format: (typeof FORMATS)[keyof typeof FORMATS];
  readonly delimiter?: string;
  readonly header?: boolean;
  readonly quoteAll?: boolean;
}

/** Reads a sink's format, which is Parquet if none is given. CSV keeps Spark's defaults: no header, and quotes only where needed. */
function formatOf(settings: Settings): FileFormat | undefined {
  const format = settings.at('format').exists ? settings.at('format').oneOf(FORMATS) : 'parquet';
  if (format !== 'csv') return format && { format };
  const options = settings.at('option');
  return {
    format,
    delimiter: optionOf(options, 'sep', 'delimiter').text(),
    header: optionOf(options, 'header').flag() ?? false,
    quoteAll: optionOf(options, 'quoteAll').flag() ?? false,
  };
}

function pathOf({ workflow, output }: Sending, key = 'path'): string | undefined {
  const path = output.at(key).text();
  return path && workflow.conversion.location(output.at(key), path, '.');
}

const csv: Converter = (sending) => {
  const { settings, table } = sending;
  const [path, options] = [pathOf(sending), settings.at('option')];
  const clock = settings.at('file.name.timestamp.pattern').text();
  const pattern = settings.at('file.name.pattern').text() ?? '@tableName_@infoDate_@timestamp';
  if (!pattern.includes('@timestamp')) settings.at('file.name.timestamp').unused('The name has no @timestamp.');
  const dated = pattern.includes('@infoDate');
  if (!dated)
    settings
      .at('file.name.pattern')
      .note('review', 'The date was added to the name, since several dates can be sent in one second.');
  if (path === undefined) return undefined;
  return {
    type: 'csv',
    table,
    path,
    fileName:
      pattern.replace('@timestamp', clock ? `@timestamp%${clock}%` : '@timestamp') + (dated ? '' : '_@infoDate'),
    delimiter: optionOf(options, 'sep', 'delimiter').text(),
    header: optionOf(options, 'header').flag(),
    quoteAll: optionOf(options, 'quoteAll').flag(),
    dateFormat: settings.at('date.format').text(),
    timestampFormat: settings.at('timestamp.format').text(),
    columnCase: settings
      .at('column.name.transform')
      .oneOf({ no_change: 'no_change', make_upper: 'upper_case', make_lower: 'lower_case' }),
    createEmpty: settings.at('create.empty.csv').flag() || undefined,
  };
};

const command: Converter = ({ workflow: { conversion }, settings, output, table }) => {
  const place = output.at('cmd.line');
  const words = (place.text() ?? '').trim().replaceAll('@dataUri', '@dataPath').split(/\s+/);
  const hidden = words.map((word, i) => {
    const flag = (words[i - 1] ?? '').replace(/^-+/, '');
    const isValue = words[i - 1]?.startsWith('-') && !flag.includes('=') && isSecretName(flag);
    return isValue || isSecretName(/^-*([^=]+)=/.exec(word)?.[1] ?? '') || conversion.holdsPassword(word)
      ? 'TODO'
      : word;
  });
  const obstacles = [
    ...(hidden.includes('TODO')
      ? ['An argument looks like a password, and became TODO. Hand it over under env, as a secret.']
      : []),
    ...(/@(partitionPath|partitionPrefix|bucket|prefix)/.test(words.join())
      ? ['The program gets one file, as @dataPath, and no folder of the lake. Rewrite the arguments.']
      : []),
  ];
  const format = formatOf(settings);
  if (!format || !place.exists) return undefined;
  if (words.join().includes('@dataPath')) place.note('review', '@dataPath is now one local file, and not a folder.');
  settings.noteEach('unneeded', { 'include.log.lines': "All of the program's output goes to the log." });
  return {
    type: 'command',
    table,
    command: hidden,
    ...format,
    failurePattern: settings.at('failure.regex').text(),
    filters: obstacles.map((message) => `${conversion.unfinished(place, message)} is null`),
  };
};

const enceladus: Converter = (sending) => {
  const { settings, output, table } = sending;
  const [path, format, info] = [pathOf(sending), formatOf(settings), settings.at('info.file')];
  if (path === undefined || !format) return undefined;
  const starting = 'Enceladus is not started, nor its Hive table repaired. Add a command sink for that.';
  settings.noteEach('review', { enceladus: starting });
  output.noteEach('review', { 'dataset hive.table': starting });
  settings.noteEach('review', { timezone: "_INFO tells times in the pipeline's timezone." });
  settings.noteEach('unneeded', { mode: 'A correction is a new version, or replaces the one that is fixed.' });
  output.at('info.version').oneOf({ auto: true });
  const version = output.at('info.version').integer();
  if (version !== undefined)
    output.at('publish.base.path').unused('The version is fixed, so none is looked for there.');
  const hasInfo = info.at('generate').flag() !== false;
  if (!hasInfo) for (const key of info.unread()) key.unused('No _INFO file is written.');
  const written = {
    sourceApplication: info.at('source.application').text() ?? 'Unspecified',
    country: info.at('country').text() ?? 'Unspecified',
    historyType: info.at('history.type').text() ?? 'Unspecified',
    dateFormat: info.at('date.format').text(),
    timestampFormat: info.at('timestamp.format').text(),
  };
  const allowsNoRows = settings.at('minimum.records').integer() === 0;
  if (!allowsNoRows) settings.at('save.empty').unused('A date without rows is sent only with minimum.records = 0.');
  const mayBeEmpty = allowsNoRows && settings.at('save.empty').flag() !== false;
  return {
    type: 'enceladus',
    table,
    path,
    ...format,
    partitionPattern: settings.at('partition.pattern').text(),
    version,
    publishPath: version === undefined ? pathOf(sending, 'publish.base.path') : undefined,
    info: hasInfo ? written : undefined,
    createEmpty: mayBeEmpty || undefined,
  };
};

const kafka: Converter = ({ workflow: { conversion }, name, settings, output, table }) => ({
  type: 'kafka',
  table,
  topic: output.at('topic.name', 'topic').text() ?? '',
  ...kafkaOf(conversion, name, settings),
  keys: kafkaSetting(settings, 'key.column.names').texts(),
  subjectNaming: kafkaSetting(settings, 'value.naming.strategy').oneOf({
    'topic.name': 'topic',
    'record.name': 'record',
    'topic.record.name': 'topicRecord',
  }),
  rowsPerSecond: kafkaSetting(settings, 'records.per.second').integer(),
});

const files: Converter = ({ workflow, settings, output, table }) => {
  const format = output.at('path').exists ? formatOf(settings) : undefined;
  if (!format) return undefined;
  settings.noteEach('review', { 'mode partition.by': 'Each date is one file, which a correction replaces.' });
  // Here a sink's folder is fixed, and what varies by date belongs to the name of the file.
  const [, folder = '', dated] = /^(.*?)(?:\/([^/]*@infoDate.*?))?\/*$/.exec(output.at('path').text() ?? '') ?? [];
  return {
    type: 'files',
    table,
    path: workflow.conversion.location(output.at('path'), folder || '/', '.'),
    ...format,
    fileName: dated && `${dated}/@tableName`,
  };
};

const CONVERTERS = new Map(
  Object.entries({
    LocalCsvSink: csv,
    CmdLineSink: command,
    EnceladusSink: enceladus,
    KafkaSink: kafka,
    KafkaAvroSink: kafka,
    SparkSink: files,
  }),
);

function toModule({ workflow, name, settings, output, table, place }: Sending): SinkDefinition {
  const { conversion } = workflow;
  const factory = settings.at('factory.class');
  const [at, message] = settings.exists
    ? [factory, `Port ${factory.text() ?? 'the sink'} to send(context), or give the sink another type.`]
    : [place, `The workflow defines no sink ${name}. Give this one its type and settings.`];
  const own = settings.entries().filter(([key]) => key !== 'name' && key !== 'factory');
  return {
    type: 'module',
    table,
    module: workflow.once(`sink ${name}`, () => conversion.unfinishedModule(at, message, name, 'send')),
    options: conversion.options([...own, ...output.entries()], name),
  };
}

/** Converts the sink of an operation for one of its tables. `table` is the name of the table that it sends. */
export function sinkOf(workflow: Workflow, operation: Settings, entry: Settings, table: string): SinkDefinition {
  const sending = { ...workflow.channel('sink', operation, entry), workflow, output: entry.at('output'), table };
  const { kind = '', settings } = sending;
  const sink = CONVERTERS.get(kind)?.(sending) ?? toModule(sending);
  if (sink.type !== 'module')
    settings.noteEach('unneeded', {
      'temp.hadoop.path records.per.partition number.of.partitions':
        'Each delivery is one file, made in the temporary folder.',
    });
  return { ...sink, minRows: settings.at('minimum.records').integer() || undefined };
}
