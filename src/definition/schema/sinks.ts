import * as z from 'zod';
import { jdbcKeys, kafkaKeys, nativeKeys, textOrSecret } from './connections.js';
import { job, window } from './job.js';
import { character, duration, record, settings, text } from './parts.js';

const every = {
  table: text.describe('The table that it sends.'),
  ...job,
  ...window,
  minRows: z.int().min(1).optional().describe('A date with fewer rows fails, and is not sent. Default: no minimum.'),
};

const path = text.describe('The folder to write to.');
const createEmpty = z.boolean().optional().describe('Send a date that has no rows. Default: false.');
const format = z.enum(['parquet', 'jsonl', 'avro', 'orc', 'csv']).optional().describe('Default: parquet.');
const columns = z.array(text).min(1).optional();

export const topic = z.string().regex(/^[\w.-]{1,249}$/, 'is not a topic|Use letters, digits, dots, _ and -.');

const database = {
  ...every,
  into: text.describe('The table to write to, as name or schema.name.'),
  dateColumn: text.optional().describe("The column that tells a row's date. Default: the table's date column."),
  write: z
    .discriminatedUnion('mode', [
      settings({ mode: z.literal('replace') }),
      settings({ mode: z.literal('upsert'), keys: z.array(text).min(1) }),
    ])
    .optional()
    .describe("Default: replace the date's rows."),
};

export const sink = z.discriminatedUnion('type', [
  settings({
    type: z.literal('csv'),
    ...every,
    path,
    fileName: text.optional().describe('Without .csv. Default: @tableName_@infoDate.'),
    delimiter: character.optional().describe('Default: a comma.'),
    header: z.boolean().optional().describe('Default: true.'),
    quoteAll: z.boolean().optional().describe('Default: true.'),
    dateFormat: text.optional().describe('Default: yyyy-MM-dd.'),
    timestampFormat: text.optional().describe('Default: yyyy-MM-dd HH:mm:ss, with any fraction and offset.'),
    columnCase: z.enum(['no_change', 'lower_case', 'upper_case']).optional().describe('Default: no_change.'),
    guardFormulas: z.boolean().optional().describe("Put ' before text that a spreadsheet would run. Default: false."),
    createEmpty,
  }),
  settings({
    type: z.literal('files'),
    ...every,
    path,
    format,
    fileName: text.optional().describe("Without the extension. Default: Hive's layout for Parquet and ORC."),
    createEmpty,
  }),
  settings({ type: z.literal('copy'), ...every, path }),
  settings({ type: z.literal('postgres'), ...database, ...nativeKeys }),
  settings({ type: z.literal('mysql'), ...database, ...nativeKeys }),
  settings({ type: z.literal('jdbc'), ...database, ...jdbcKeys }),
  settings({
    type: z.literal('kafka'),
    ...every,
    ...kafkaKeys,
    topic,
    format: z.enum(['avro', 'json']).optional().describe('Default: avro if there is a schema registry, else json.'),
    keys: columns.describe("The columns of a message's key. Default: no key."),
    keyFormat: z.enum(['text', 'avro']).optional().describe('Default: text, which for several columns is JSON.'),
    subjectNaming: z.enum(['topic', 'record', 'topicRecord']).optional().describe('Default: topic.'),
    recordName: z
      .string()
      .regex(/^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$/, 'is not an Avro name|Write, say, com.shop.Order.')
      .optional()
      .describe("The Avro record's full name. Default: the table's name."),
    rowsPerSecond: z.int().min(1).optional().describe('Default: no limit.'),
    producer: settings({
      compression: z.enum(['none', 'gzip', 'snappy', 'lz4']).optional().describe('Default: none.'),
      batchBytes: z.int().min(1).optional().describe('The most to send in one request. Default: 500000.'),
      transactionalIdPrefix: text.optional().describe('Default: headrace.'),
      transactionTimeout: duration.optional().describe('The time in which a date must be sent. Default: 15m.'),
    }).optional(),
  }),
  settings({
    type: z.literal('command'),
    ...every,
    command: z.array(z.string()).min(1).describe('The program and its arguments. No shell reads them.'),
    format,
    env: record(z.string().regex(/^[A-Za-z_]\w*$/), textOrSecret).optional(),
    failurePattern: text.optional().describe('A regular expression. A line of output that matches it is a failure.'),
    createEmpty,
  }),
  settings({
    type: z.literal('enceladus'),
    ...every,
    path,
    format,
    partitionPattern: text.optional().describe('Default: {year}/{month}/{day}/v{version}.'),
    version: z.int().min(1).optional().describe('Default: one more than the highest there is.'),
    publishPath: text.optional().describe("Enceladus's publish folder, whose versions count too."),
    info: settings({
      sourceApplication: text,
      country: text,
      historyType: text,
      dateFormat: text.optional().describe('Default: yyyy-MM-dd.'),
      timestampFormat: text.optional().describe('Default: dd-MM-yyyy HH:mm:ss Z.'),
    })
      .optional()
      .describe('What _INFO says. Default: no _INFO is written.'),
    createEmpty,
  }),
  settings({
    type: z.literal('module'),
    ...every,
    module: text.describe('A TypeScript module that exports send(context).'),
    options: z.record(z.string(), z.unknown()).optional().describe('Given as context.options, with secrets revealed.'),
    createEmpty,
  }),
]);
