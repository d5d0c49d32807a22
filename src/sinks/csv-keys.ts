/** The keys that say how CSV is written, for every sink that can write it. */
import * as z from 'zod';
import type { Site } from '../definition/problems.js';
import { character, text, toCharacter } from '../definition/schema/parts.js';
import { checkFormats } from './checks.js';
import type { CsvStyle } from './writers/csv.js';

export const csvKeys = {
  delimiter: character.optional().describe('Default: a comma.'),
  header: z.boolean().optional().describe('Default: true.'),
  quoteAll: z.boolean().optional().describe('Default: true.'),
  dateFormat: text.optional().describe('Default: yyyy-MM-dd.'),
  timestampFormat: text.optional().describe('Default: yyyy-MM-dd HH:mm:ss, with any fraction and offset.'),
  columnCase: z.enum(['no_change', 'lower_case', 'upper_case']).optional().describe('Default: no_change.'),
  guardFormulas: z.boolean().optional().describe("Put ' before text that a spreadsheet would run. Default: false."),
};

type WrittenStyle = z.infer<z.ZodObject<typeof csvKeys>>;

/** Checks the keys, and fills in their defaults. */
export function resolveCsvStyle(sink: WrittenStyle, site: Site): CsvStyle {
  checkFormats(sink, site);
  if (sink.delimiter === '"')
    site.at('delimiter').report('The delimiter cannot be the quote.', 'Choose another character.');
  return {
    delimiter: toCharacter(sink.delimiter ?? ','),
    header: sink.header ?? true,
    quoteAll: sink.quoteAll ?? true,
    dateFormat: sink.dateFormat,
    timestampFormat: sink.timestampFormat,
    columnCase: sink.columnCase ?? 'no_change',
    guardFormulas: sink.guardFormulas,
  };
}

/** The style of a sink that has a `format`. It has none unless it sets one of the keys, which takes `format: csv`. */
export function csvStyleIfSet(sink: WrittenStyle & { readonly format?: string }, site: Site): CsvStyle | undefined {
  const given = (Object.keys(csvKeys) as (keyof WrittenStyle)[]).filter((key) => sink[key] !== undefined);
  if (sink.format !== 'csv')
    for (const key of given) site.at(key).report('This has a meaning only for CSV.', 'Set format: csv, or remove it.');
  return given.length > 0 ? resolveCsvStyle(sink, site) : undefined;
}
