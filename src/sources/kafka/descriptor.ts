/** A Kafka topic as a source. */
import * as z from 'zod';
import { resolveKafka } from '../../definition/resolve/connection.js';
import { kafkaKeys, topic } from '../../definition/schema/connections.js';
import { settings } from '../../definition/schema/parts.js';
import { declareKeys } from '../../definition/schema/traits.js';
import { remoteSourceKind, resolveRemote } from '../descriptor.js';
import { remoteKeys } from '../keys.js';
import type { KafkaSource } from './settings.js';

const tableKeys = {
  ...remoteKeys,
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      topic: topic.optional().describe('The topic to read.'),
      valueFormat: z
        .enum(['avro', 'text', 'binary'])
        .optional()
        .describe('Default: avro with a schema registry, else text.'),
    },
  ),
  ...declareKeys(
    { affectsRows: false, holdsSql: false },
    {
      onLostMessages: z
        .enum(['fail', 'skip'])
        .optional()
        .describe('What to do if the topic has dropped messages that were never loaded. Default: fail.'),
    },
  ),
};
export const kafkaSource = remoteSourceKind({
  type: 'kafka',
  schemas: [settings({ type: z.literal('kafka'), ...kafkaKeys })],
  tableKeys,
  resolve(written, table, context): KafkaSource {
    const { site, sourceSite } = context;
    const connection = resolveKafka(written, sourceSite);
    if (table.topic === undefined) site.report('The table does not say which topic to read.', 'Add topic.');
    if (table.valueFormat === 'avro' && !connection.schemaRegistry)
      site.at('valueFormat').report('Avro needs a schema registry.', 'Add schemaRegistry to the source.');
    return {
      ...resolveRemote(table, context, { pattern: table.topic, incremental: true, undated: true }),
      type: 'kafka',
      connection,
      topic: table.topic ?? '',
      skipsLost: table.onLostMessages === 'skip',
      format: table.valueFormat ?? (connection.schemaRegistry ? 'avro' : 'text'),
    };
  },
  essence: ({ topic, format }) => ({ topic, format }),
  needs: () => ({ network: true }),
  load: async () => (await import('./remote.js')).withTopic,
});
