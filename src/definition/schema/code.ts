/** The keys that give a table its SQL or code. */
import * as z from 'zod';
import { settings, sqlQuery, text } from './parts.js';
import { declareKeys } from './traits.js';

const code = {
  ...declareKeys(
    { affectsRows: true, holdsSql: true },
    {
      sql: sqlQuery.optional().describe('A query, or a path ending in .sql.'),
    },
  ),
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      typescript: text.optional().describe('A module that exports run(context).'),
      python: text.optional().describe('A .py file that defines run(context).'),
      options: z.record(z.string(), z.unknown()).optional().describe('Given to code as context.options.'),
    },
  ),
};

export const step = settings(code);

export const codeKeys = {
  ...code,
  ...declareKeys(
    { affectsRows: true, holdsSql: true },
    {
      steps: z.array(step).min(1).optional().describe('Each step reads the one before as "previous".'),
    },
  ),
};

export type WrittenStep = z.infer<typeof step>;
