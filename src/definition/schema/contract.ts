/** What a table or a model promises of its rows. */
import * as z from 'zod';
import { column } from './columns.js';
import { address, name, record, scalar, settings, text } from './parts.js';
import { expectation } from './rules.js';
import { declareKeys } from './traits.js';

const protection = z.union([
  z.enum(['hash', 'encrypt', 'drop']),
  z.discriminatedUnion('type', [
    settings({
      type: z.enum(['hash', 'encrypt']),
      key: name.optional().describe("One of the pipeline's keys. Default: the only one."),
    }),
    settings({ type: z.literal('bucketize'), buckets: record(text, scalar).describe('Lower bound to label.') }),
    settings({ type: z.literal('drop') }),
  ]),
]);

export const contractKeys = {
  ...declareKeys(
    { affectsRows: false, holdsSql: false },
    {
      description: z.string().optional(),
      version: z.union([text, z.number()]).optional().describe('Of the contract. It is published to the catalog.'),
      owner: address.optional().describe('Is mailed when the table fails.'),
      metadata: record(text, scalar).optional().describe('Published to the catalog.'),
    },
  ),
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      columns: record(text, column).optional().describe('Columns that are not declared are inferred.'),
      validation: z.enum(['lazy', 'strict']).optional().describe('strict refuses extra columns. Default: lazy.'),
      extraColumns: z
        .enum(['keep', 'drop', 'refuse'])
        .optional()
        .describe('What becomes of columns that are not declared. Default: keep, unless validation is strict.'),
      protect: record(text, protection).optional().describe('Column name to how its values are protected.'),
    },
  ),
  ...declareKeys(
    { affectsRows: true, holdsSql: true },
    {
      expect: z.array(expectation).optional().describe('Rules for rows and for the table.'),
    },
  ),
};

export const model = settings({ extends: name.optional().describe('The model that it adds to.'), ...contractKeys });

export type WrittenModel = z.infer<typeof model>;
