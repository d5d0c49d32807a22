/** A declared column. */
import * as z from 'zod';
import { scalar, settings, text } from './parts.js';
import { constraint } from './rules.js';

export const column = z.union([
  text.describe('A type.'),
  settings({
    type: text.optional().describe('Default: that of its namesake in the model.'),
    description: z.string().optional().describe('Published to the catalog.'),
    constraints: z.array(constraint).optional(),
    format: text
      .optional()
      .describe('The pattern of a date or timestamp written as text, such as dd.MM.yyyy, or epoch or epochMillis.'),
    optional: z.boolean().optional().describe('Read the column as NULL where it is absent. Default: false.'),
    round: z
      .boolean()
      .optional()
      .describe('Round a value that is finer than the type holds. Default: false, which rejects it.'),
    from: z
      .union([text, z.array(text).min(1)])
      .optional()
      .describe("Its name in the source, or a list of the names that it may have. Default: the column's own."),
    start: z.int().min(1).optional().describe('Fixed width: its first character, from 1. Default: the next one.'),
    length: z.int().min(1).optional().describe('Fixed width: how many characters it has.'),
    fromPath: text.optional().describe("A regular expression whose group finds the value in the file's path."),
    fromHeader: text.optional().describe('A regular expression whose group finds the value above the records.'),
    value: scalar.nullable().optional().describe('The same value for every row.'),
    audit: z
      .union([z.enum(['file', 'runId', 'loadedAt']), settings({ value: scalar })])
      .optional()
      .describe('A fact about the load, which never counts as a change of rows.'),
  }),
]);

export type WrittenColumn = Exclude<z.infer<typeof column>, string>;
