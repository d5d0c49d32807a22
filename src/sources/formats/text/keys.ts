import { text } from '../../../definition/schema/parts.js';
import { delimiter, header, lineKeys, nullValue, recordDelimiter, spellingKeys, type OptionsOf } from '../keys.js';

export const textKeys = {
  delimiter,
  delimiterPattern: text.optional().describe('text: a regular expression that separates fields.'),
  recordDelimiter,
  header,
  ...lineKeys,
  nullValue,
  ...spellingKeys,
};

export type TextOptions = OptionsOf<typeof textKeys>;
