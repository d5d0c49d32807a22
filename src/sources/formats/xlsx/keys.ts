import { text } from '../../../definition/schema/parts.js';
import { frameKeys, header, nullValue, spellingKeys, type OptionsOf } from '../keys.js';

export const xlsxKeys = {
  header,
  ...frameKeys,
  nullValue,
  ...spellingKeys,
  sheet: text.optional().describe('xlsx: the name of the sheet. Default: the only one with content.'),
};

export type XlsxOptions = OptionsOf<typeof xlsxKeys>;
