/** The settings of each kind of sink. */
import { dirname, isAbsolute } from 'node:path';
import { Calendar } from '../../calendar/calendar.js';
import { addDays, type Day } from '../../calendar/day.js';
import { formatDay, parsePattern } from '../../calendar/pattern.js';
import { messageOf } from '../../common/errors.js';
import { renderArgument, renderFileName, type FileNameValues } from '../../model/file-name.js';
import type { Locate } from '../../model/location.js';
import type { Site } from '../problems.js';
import { resolveModule } from '../code/job-code.js';
import { resolveDatabase, resolveKafka } from './connection.js';
import type { Reader } from './inputs.js';
import { shaping } from '../schema/job.js';
import { milliseconds, toCharacter } from '../schema/parts.js';
import type { SinkDefinition } from '../schema/pipeline.js';
import type { Destination } from '../../model/sink-target.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';

interface Place {
  readonly reader: Reader;
  readonly site: Site;
  readonly locate: Locate;
}

type Written<Type> = Extract<SinkDefinition, { type: Type }>;

function sample(infoDate: Day | undefined): FileNameValues {
  return { tableName: 't', deliveryId: `d${infoDate}`, infoDate, now: `${SAMPLE_DAY}T00:00:00` };
}

function isWindowed({ from, to, latest }: SinkDefinition): boolean {
  return Boolean(from ?? to ?? latest);
}

function checkedFileName(fileName: string | undefined, { reader: { timing, sound }, site }: Place): string {
  if (fileName === undefined) return timing.dated ? '@tableName_@infoDate' : '@tableName';
  const at = site.at('fileName');
  const render = (infoDate: Day | undefined): string => renderFileName(fileName, sample(infoDate));
  if (at.attempt(() => render(timing.dated ? SAMPLE_DAY : undefined)) === undefined || !sound) return fileName;
  const dates = new Calendar(timing.cadence).datesBetween(SAMPLE_DAY, addDays(SAMPLE_DAY, 400));
  if (timing.dated && new Set(dates.map(render)).size < dates.length) {
    at.report('Different dates would be written to the same file.', 'Put @infoDate or @deliveryId in the name.');
  }
  return fileName;
}

function checkFormats(
  { dateFormat, timestampFormat }: { dateFormat?: string; timestampFormat?: string },
  site: Site,
): void {
  if (dateFormat !== undefined) site.at('dateFormat').attempt(() => formatDay(SAMPLE_DAY, dateFormat));
  if (timestampFormat !== undefined) site.at('timestampFormat').attempt(() => parsePattern(timestampFormat));
}

function csv(sink: Written<'csv'>, place: Place): Destination {
  const { site, locate } = place;
  checkFormats(sink, site);
  if (sink.delimiter === '"')
    site.at('delimiter').report('The delimiter cannot be the quote.', 'Choose another character.');
  return {
    type: 'csv',
    location: locate(sink.path, site.at('path')),
    fileName: checkedFileName(sink.fileName, place),
    delimiter: toCharacter(sink.delimiter ?? ','),
    header: sink.header ?? true,
    quoteAll: sink.quoteAll ?? true,
    dateFormat: sink.dateFormat,
    timestampFormat: sink.timestampFormat,
    columnCase: sink.columnCase ?? 'no_change',
    guardFormulas: sink.guardFormulas,
    createEmpty: sink.createEmpty ?? false,
  };
}

function files(sink: Written<'files'>, place: Place): Destination {
  const { format = 'parquet', fileName, createEmpty = false } = sink;
  // In Hive's layout the folder tells the date of every row in it, which a window of dates would make untrue.
  const oneDate = place.reader.timing.dated && !isWindowed(sink);
  const hive = oneDate && fileName === undefined && (format === 'parquet' || format === 'orc');
  const location = place.locate(sink.path, place.site.at('path'));
  return {
    type: 'files',
    location,
    format,
    fileName: hive ? undefined : checkedFileName(fileName, place),
    createEmpty,
  };
}

function copy(sink: Written<'copy'>, { site, locate }: Place): Destination {
  for (const key of [...Object.keys(shaping), 'from', 'to', 'latest'].filter((name) => name in sink))
    site.at(key).report("A copy takes one partition's files as they are.", 'Use a files sink, or remove this.');
  return { type: 'copy', location: locate(sink.path, site.at('path')) };
}

function database(sink: Written<'postgres' | 'mysql' | 'jdbc'>, { reader, site, locate }: Place): Destination {
  if (sink.dateColumn !== undefined && !reader.timing.dated)
    site.at('dateColumn').report('A whole table has no date.', 'Remove the key.');
  const keys = sink.write?.mode === 'upsert' ? sink.write.keys : undefined;
  const connection = resolveDatabase(sink, site, locate);
  return {
    type: 'database',
    connection,
    into: sink.into,
    dateColumn: sink.dateColumn,
    windowed: isWindowed(sink),
    keys,
  };
}

function kafka(sink: Written<'kafka'>, { reader, site }: Place): Destination {
  const { format = sink.schemaRegistry ? 'avro' : 'json', keyFormat = 'text', producer = {} } = sink;
  const avro = format === 'avro' || keyFormat === 'avro';
  if (avro && !sink.schemaRegistry) site.report('Avro needs a schema registry.', 'Add schemaRegistry, or send JSON.');
  for (const key of (['schemaRegistry', 'subjectNaming', 'recordName'] as const).filter((name) => !avro && sink[name]))
    site.at(key).report('This has no meaning without Avro.', 'Remove it, or set format: avro.');
  if (sink.keyFormat && !sink.keys) site.at('keyFormat').report('The messages have no key.', 'Add keys.');
  return {
    type: 'kafka',
    connection: resolveKafka(sink, site),
    topic: sink.topic,
    format,
    keys: sink.keys ?? [],
    keyFormat,
    subjectNaming: sink.subjectNaming ?? 'topic',
    recordName: sink.recordName,
    rowsPerSecond: sink.rowsPerSecond,
    compression: producer.compression ?? 'none',
    batchBytes: producer.batchBytes ?? 500_000,
    transactionalId: `${producer.transactionalIdPrefix ?? 'headrace'}.${reader.id}.${sink.topic}`,
    transactionTimeoutMs: milliseconds(producer.transactionTimeout ?? '15m'),
  };
}

function command(sink: Written<'command'>, { reader, site, locate }: Place): Destination {
  const { command, format = 'parquet', env = {}, failurePattern, createEmpty = false } = sink;
  const values = { ...sample(reader.timing.dated ? SAMPLE_DAY : undefined), dataPath: '' };
  for (const [i, argument] of command.entries()) site.at('command', i).attempt(() => renderArgument(argument, values));
  if (command[0] === '') site.at('command').report('The program has no name.', 'Put it first in the list.');
  try {
    new RegExp(failurePattern ?? '');
  } catch (error) {
    site.at('failurePattern').report(`${messageOf(error)}.`, 'Correct the regular expression.');
  }
  const folder = isAbsolute(locate('.', site.muted())) ? dirname(site.file) : undefined;
  return { type: 'command', command, folder, format, env, failurePattern, createEmpty };
}

function enceladus(sink: Written<'enceladus'>, { reader, site, locate }: Place): Destination {
  const { format = 'parquet', partitionPattern = '{year}/{month}/{day}/v{version}', version, info, publishPath } = sink;
  if (!reader.timing.dated) site.at('table').report('Enceladus takes dated tables only.', 'Use a files sink.');
  const needed = ['{year}', '{month}', '{day}', ...(version === undefined ? ['{version}'] : [])];
  const rest = partitionPattern.replace(/\{(year|month|day|version|column)\}/g, 'x');
  if (needed.some((name) => !partitionPattern.includes(name)) || /[{}\\]|(^|\/)(\.\.?)?(\/|$)/.test(rest)) {
    const hint = `It is a path below the sink's folder, with ${needed.join(', ')} and perhaps {column}.`;
    site.at('partitionPattern').report('This does not give each delivery a folder of its own.', hint);
  }
  if (version !== undefined && publishPath !== undefined)
    site.at('publishPath').report('This has no meaning with a fixed version.', 'Remove one of them.');
  checkFormats(info ?? {}, site.at('info'));
  return {
    type: 'enceladus',
    location: locate(sink.path, site.at('path')),
    format,
    partitionPattern,
    version,
    publishLocation: publishPath && locate(publishPath, site.at('publishPath')),
    info: info && {
      ...info,
      dateFormat: info.dateFormat ?? 'yyyy-MM-dd',
      timestampFormat: info.timestampFormat ?? 'dd-MM-yyyy HH:mm:ss Z',
    },
    createEmpty: sink.createEmpty ?? false,
  };
}

export async function resolveTarget(sink: SinkDefinition, place: Place): Promise<Destination> {
  switch (sink.type) {
    case 'csv':
      return csv(sink, place);
    case 'files':
      return files(sink, place);
    case 'copy':
      return copy(sink, place);
    case 'postgres':
    case 'mysql':
    case 'jdbc':
      return database(sink, place);
    case 'kafka':
      return kafka(sink, place);
    case 'command':
      return command(sink, place);
    case 'enceladus':
      return enceladus(sink, place);
    case 'module': {
      const { step } = await resolveModule(sink.module, 'send', sink.options ?? {}, place.site.at('module'));
      return { type: 'module', module: step, createEmpty: sink.createEmpty ?? false };
    }
  }
}
