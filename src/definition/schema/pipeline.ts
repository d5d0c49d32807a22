/** The shape of a definition. It checks definitions, types them, and gives editors their JSON Schema. */
import * as z from 'zod';
import { step } from './code.js';
import { model } from './contract.js';
import { runAt } from './deploy.js';
import { shared } from './job.js';
import { notification } from './notify.js';
import { address, name, record, scalar, settings, text } from './parts.js';
import { secret } from './secret.js';
import { sink } from './sinks.js';
import { source } from './sources.js';
import { streams } from './streams.js';
import { keepVersions, readers, schemaPolicy, table } from './table.js';
import { storage } from './write.js';

export const pipelineSchema = settings({
  name: z
    .string()
    .max(64)
    .regex(/^[A-Za-z][\w-]*$/, 'is not a valid name|Use letters, digits, _ and -, starting with a letter.'),
  description: z.string().optional(),
  timezone: text.optional().describe("An IANA name such as Europe/Oslo. Default: UTC, never the host's."),
  ...shared,
  runAt: runAt.optional(),
  vars: record(text, scalar).optional().describe('Values for ${vars.name}.'),
  owner: address.optional().describe('The owner of every job that names none.'),
  keys: record(name, secret).optional().describe('By id, for hashing and encrypting columns.'),
  models: record(name, model).optional().describe('Contracts that tables can share.'),
  schemaPolicy,
  keepVersions,
  readers,
  storage: storage.omit({ sortBy: true, partitionBy: true }).optional().describe("Defaults for the tables' storage."),
  eachInput: z.array(step).optional().describe('Steps that every source and input passes as "previous".'),
  eachOutput: z.array(step).optional().describe('Steps that every result passes as "previous", before its contract.'),
  sources: record(name, source).optional(),
  tables: record(name, table).optional(),
  layers: z.array(name).min(1).optional().describe('In order. Default: raw, base, access, abts.'),
  streams: record(name, streams).optional().describe('By source: a table for each of its streams in each layer.'),
  sinks: record(name, sink).optional(),
  external: record(
    z.string().regex(/^[A-Za-z][\w-]*\.\w+$/, 'is not the name of a table|Write pipeline.table.'),
    settings({ dated: z.boolean().optional().describe('Default: true.') }).nullable(),
  )
    .optional()
    .describe('Tables of the same lake that a pipeline outside this project makes.'),
  notify: z.array(notification).optional().describe('Who is told of each run.'),
});

/** A pipeline as it is written. */
export type PipelineDefinition = z.infer<typeof pipelineSchema>;
/**
 * The JSON Schema of a definition, for editors. Unlike the check itself, it sees variables before they are replaced.
 */
export function jsonSchema(): unknown {
  return z.toJSONSchema(pipelineSchema, {
    target: 'draft-7',
    // A variable may stand for a value of any kind.
    override: ({ jsonSchema: node }) => {
      if (!node.enum && !node.pattern && node.type !== 'integer' && node.type !== 'boolean') return;
      const { description, ...rule } = node;
      for (const key of Object.keys(rule)) Reflect.deleteProperty(node, key);
      Object.assign(node, { description, anyOf: [rule, { type: 'string', pattern: '\\$\\{vars\\.' }] });
    },
  });
}
