import * as z from 'zod';
import { text } from '../../../definition/schema/parts.js';
import { encoding, nestedKeys, nullValue, spellingKeys, trim, type OptionsOf } from '../keys.js';

export const xmlKeys = {
  encoding,
  trim,
  nullValue,
  ...spellingKeys,
  ...nestedKeys,
  rowTag: text.optional().describe("xml: the element that is one row. Default: the root's children."),
  attributes: z.boolean().optional().describe('xml: read attributes, as _name. Default: true.'),
};

export type XmlOptions = OptionsOf<typeof xmlKeys>;
