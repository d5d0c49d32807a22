/** The keys of a table. */
import * as z from 'zod';
import { codeKeys } from './code.js';
import { contractKeys } from './contract.js';
import { engine } from './engine.js';
import { job, shaping, window } from './job.js';
import { name, record, scalar, settings, sqlQuery, text } from './parts.js';
import { sourceKeys } from './sources.js';
import { declareKeys } from './traits.js';
import { storage, write } from './write.js';

export const input = settings({
  ...window,
  optional: z.boolean().optional().describe('Build even if none of its dates is there. Default: false.'),
  incremental: z.boolean().optional().describe('Read only its new and corrected dates, one by one. Default: false.'),
  model: name.optional().describe('A model that it must satisfy.'),
  ...shaping,
});

const span = z.union([
  z.int().min(0).max(36_500),
  z.string().regex(/^\d{1,5} ?(d|days?)$/, 'is not a number of days|Write, say, 90d.'),
]);

export const keepVersions = z
  .union([span, z.literal('forever')])
  .optional()
  .describe('For how many days clean leaves a version that is no longer current. Default: 30d.');

export const readers = z
  .union([z.array(name), z.literal('all')])
  .optional()
  .describe('The other tenants that may read it. Default: none.');

export const schemaPolicy = z
  .enum(['evolve', 'frozen', 'lenient'])
  .optional()
  .describe(
    'evolve lets columns be added and widened, frozen neither, and lenient also go. Default: evolve with a source or a model, else lenient.',
  );

/** The keys that a table shares with its further outputs. */
const resultKeys = {
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      model: name.optional().describe('The model whose contract it takes, and may add to.'),
    },
  ),
  ...contractKeys,
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      rowHash: z
        .union([text, settings({ name: text, columns: z.array(text).min(1).optional() })])
        .optional()
        .describe('A further column that holds the SHA-256 of all or some of the others.'),
      storage: storage.optional(),
    },
  ),
  ...declareKeys(
    { affectsRows: false, holdsSql: false },
    {
      schemaPolicy,
      readers,
    },
  ),
};

export const output = settings({
  ...declareKeys(
    { affectsRows: true, holdsSql: true },
    {
      sql: sqlQuery.optional().describe('A query over "previous", the job\'s result. Default: all of that.'),
    },
  ),
  steps: codeKeys.steps,
  ...shaping,
  ...resultKeys,
});

export const table = settings({
  ...job,
  ...codeKeys,
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      engine: engine.optional(),
      dated: z
        .boolean()
        .optional()
        .describe('false makes a whole table, with one partition and no date. Default: true.'),
    },
  ),
  ...declareKeys(
    { affectsRows: false, holdsSql: false },
    {
      source: text.optional().describe('The source that it is loaded from.'),
    },
  ),
  ...sourceKeys,
  ...declareKeys(
    { affectsRows: true, holdsSql: true },
    {
      inputs: z
        .union([record(text, input.nullable()), z.array(text)])
        .optional()
        .describe('The tables that it reads, with their windows.'),
    },
  ),
  ...resultKeys,
  ...declareKeys(
    { affectsRows: true, holdsSql: true },
    {
      write: write.optional().describe('How new rows meet those that are there. Default: replace.'),
      outputs: record(name, output).optional().describe('Further tables, which are committed together with this one.'),
    },
  ),
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      transient: z.boolean().optional().describe('Store no rows, and compute them for each reader. Default: false.'),
      labels: record(name, scalar).optional().describe('Given to code in context.job, and to SQL as variables.'),
      sharedSteps: z.boolean().optional().describe('Whether eachInput and eachOutput apply. Default: true.'),
    },
  ),
  ...declareKeys(
    { affectsRows: false, holdsSql: false },
    {
      retain: span.optional().describe('clean removes dates older than the last so many days. Default: none.'),
      keepVersions,
    },
  ),
});

export type TableDefinition = z.infer<typeof table>;

export type OutputDefinition = z.infer<typeof output>;

export type InputDefinition = z.infer<typeof input>;
