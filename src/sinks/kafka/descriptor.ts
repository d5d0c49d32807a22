/** A sink that sends each row as a message to a Kafka topic. */
import * as z from 'zod';
import { resolveKafka } from '../../definition/resolve/connection.js';
import { kafkaKeys, topic } from '../../definition/schema/connections.js';
import { duration, milliseconds, settings, text } from '../../definition/schema/parts.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { sinkKeys } from '../keys.js';
import type { KafkaTarget } from './send.js';

const keys = settings({
  type: z.literal('kafka'),
  ...sinkKeys,
  ...kafkaKeys,
  topic,
  format: z.enum(['avro', 'json']).optional().describe('Default: avro if there is a schema registry, else json.'),
  keys: z.array(text).min(1).optional().describe("The columns of a message's key. Default: no key."),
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
});

function resolveTarget(sink: z.infer<typeof keys>, { reader, site }: SinkSurroundings): KafkaTarget {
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

export const kafkaSink = sinkKind({
  type: 'kafka',
  schemas: [keys],
  resolve: resolveTarget,
  needs: () => ({ network: true }),
  load: async () => (await import('./send.js')).sendToKafka,
});
