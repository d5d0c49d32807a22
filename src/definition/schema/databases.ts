/** The keys of a table that is read from a database, from Kafka or by a module. */
import * as z from 'zod';
import { settings, text } from './parts.js';
import { topic } from './sinks.js';

export const remoteKeys = {
  minRows: z.int().min(1).optional().describe('A date with fewer rows fails, and keeps what it has. Default: none.'),
  onNoData: z
    .enum(['wait', 'fail', 'empty'])
    .optional()
    .describe('What becomes of a date for which the source has no rows. Default: wait.'),
};

export const databaseKeys = {
  table: text.optional().describe("The source's table, as name or schema.name."),
  query: text.optional().describe("A query in the source's own SQL, or a path ending in .sql."),
  dateFormat: text.optional().describe('How a dateColumn of text or numbers spells a date.'),
  sourceColumns: z.array(text).min(1).optional().describe('The columns to fetch. Default: all.'),
  limit: z.int().min(1).optional().describe('The most rows to fetch for a date. Default: all.'),
  changeCheck: z
    .union([z.enum(['checksum', 'count']), settings({ sql: text })])
    .optional()
    .describe('How a change to a date that is loaded is noticed. Default: checksum.'),
  offset: settings({
    column: text.describe('Only rows above its highest value so far are loaded.'),
    overlap: z
      .union([z.int().min(1), z.string().regex(/^[1-9]\d{0,5} ?[smhd]$/, 'is not a length of time|Write, say, 10m.')])
      .optional()
      .describe('How far below that to look again, for rows that were committed late: a number or a time.'),
    key: z.array(text).min(1).optional().describe('The columns that tell which rows of the overlap are loaded.'),
  })
    .optional()
    .describe('Makes the load incremental.'),
};

export const topicKeys = {
  topic: topic.optional().describe('The topic to read.'),
  valueFormat: z
    .enum(['avro', 'text', 'binary'])
    .optional()
    .describe('Default: avro with a schema registry, else text.'),
  onLostMessages: z
    .enum(['fail', 'skip'])
    .optional()
    .describe('What to do if the topic has dropped messages that were never loaded. Default: fail.'),
};

export const moduleKeys = {
  sourceOptions: z.record(z.string(), z.unknown()).optional().describe('Laid over the options of a module source.'),
};
