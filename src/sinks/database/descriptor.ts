/** A sink that writes to a table of PostgreSQL, MySQL or any JDBC database. */
import * as z from 'zod';
import { resolveDatabase } from '../../definition/resolve/connection.js';
import { jdbcKeys, nativeKeys } from '../../definition/schema/connections.js';
import { settings, text } from '../../definition/schema/parts.js';
import { databaseNeeds } from '../../model/connection.js';
import { sinkKind, type SinkSurroundings } from '../descriptor.js';
import { isWindowed, sinkKeys } from '../keys.js';
import type { DatabaseTarget } from './send.js';

const databaseKeys = {
  ...sinkKeys,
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

const schemas = [
  settings({ type: z.literal('postgres'), ...databaseKeys, ...nativeKeys }),
  settings({ type: z.literal('mysql'), ...databaseKeys, ...nativeKeys }),
  settings({ type: z.literal('jdbc'), ...databaseKeys, ...jdbcKeys }),
];

function resolveTarget(
  sink: z.infer<(typeof schemas)[number]>,
  { reader, site, locate }: SinkSurroundings,
): DatabaseTarget {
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

export const databaseSink = sinkKind({
  type: 'database',
  schemas,
  resolve: resolveTarget,
  needs: ({ connection }) => databaseNeeds(connection),
  replaces: () => true,
  load: async () => (await import('./send.js')).sendToDatabase,
});
