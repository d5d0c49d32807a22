/** Constraints and expectations. */
import * as z from 'zod';
import { allowance, scalar, settings, sqlExpression, text } from './parts.js';

const action = z.enum(['warn', 'drop', 'quarantine', 'fail']);
const tolerance = allowance.optional().describe('How many rows may break it: a count or a percentage. Default: 0.');
const span = z.string().regex(/^\d{1,6} ?[smhdw]$/, 'is not a length of time|Write, say, 30m, 12h, 2d or 1w.');
const bound = z.union([z.string(), z.number()]).optional();

const outcome = {
  name: text.optional().describe('Default: <column>.<type>.'),
  action: action.optional().describe('What a breach leads to. Default: fail.'),
  tolerance,
};

export const constraint = z.union([
  z.enum(['not_null', 'unique', 'past', 'future']),
  z.discriminatedUnion('type', [
    settings({ type: z.literal('not_null'), ...outcome }),
    settings({
      type: z.literal('unique'),
      with: z.array(text).min(1).optional().describe('Further columns that are unique together with this one.'),
      ...outcome,
    }),
    settings({ type: z.literal('regexp'), pattern: text.describe('Each value must hold a match.'), ...outcome }),
    settings({
      type: z.enum(['past', 'future']),
      threshold: span.optional().describe('How far a value may lie on the wrong side. Default: not at all.'),
      ...outcome,
    }),
    settings({
      type: z.literal('freshness'),
      threshold: span.describe('How old the newest value may be at the end of the information date.'),
      groupBy: z.array(text).min(1).optional().describe('It must hold for each group of these columns.'),
      ...outcome,
    }),
    settings({ type: z.literal('accepted'), values: z.array(scalar).min(1), ...outcome }),
    settings({ type: z.literal('range'), min: bound, max: bound, ...outcome }),
    settings({
      type: z.literal('references'),
      table: text.describe('It becomes an input.'),
      column: text.optional().describe("Default: this column's name."),
      ...outcome,
    }),
  ]),
]);

export const expectation = settings({
  name: text,
  sql: sqlExpression.describe('A condition that good data meets. NULL counts as broken.'),
  per: z.enum(['row', 'table']).optional().describe('With table, the condition is an aggregate. Default: row.'),
  action: action.optional().describe('What a breach leads to. Default: warn.'),
  tolerance,
});

export type WrittenConstraint = z.infer<typeof constraint>;
export type WrittenExpectation = z.infer<typeof expectation>;
