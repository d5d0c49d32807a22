/** The shorthand that makes a table of each stream in each layer. */
import * as z from 'zod';
import { step } from './code.js';
import { name, record, settings } from './parts.js';
import { table } from './table.js';

const { sql, typescript, python, steps, options, ...loading } = table.shape;

const chain = {
  upTo: name.optional().describe('The last layer. Default: the last there is.'),
  sql,
  typescript,
  python,
  steps,
  options,
  before: z.array(step).min(1).optional().describe('Steps that the rows pass on their way into the first layer.'),
  after: z.array(step).min(1).optional().describe('Steps that follow those of the last layer.'),
  overrides: record(name, table).optional().describe("By layer: keys of that layer's table."),
};

const stream = settings({ ...loading, ...chain });

export const streams = settings({
  ...stream.shape,
  streams: z
    .union([record(name, stream.nullable()), z.array(name).min(1)])
    .describe('Each may override the keys above.'),
});

export type WrittenStream = z.infer<typeof stream>;
