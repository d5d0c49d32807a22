/** The keys of a table that several kinds of source share. */
import * as z from 'zod';
import { allowance, text } from '../definition/schema/parts.js';
import { declareKeys } from '../definition/schema/traits.js';

export const maxRejected = allowance
  .optional()
  .describe('How many bad rows a file may have: a count or a percentage. Default: 0.');

export const dateColumn = text.optional().describe("The column that holds each row's date.");

export const remoteKeys = declareKeys(
  { affectsRows: false, holdsSql: false },
  {
    maxRejected,
    minRows: z.int().min(1).optional().describe('A date with fewer rows fails, and keeps what it has. Default: none.'),
    onNoData: z
      .enum(['wait', 'fail', 'empty'])
      .optional()
      .describe('What becomes of a date for which the source has no rows. Default: wait.'),
  },
);
