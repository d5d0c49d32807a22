import * as z from 'zod';
import { text } from '../../../definition/schema/parts.js';
import { frameKeys, header, nullValue, spellingKeys, type OptionsOf } from '../keys.js';

export const xlsxKeys = {
  header,
  ...frameKeys,
  nullValue,
  ...spellingKeys,
  mergedCells: z
    .enum(['first', 'fill'])
    .optional()
    .describe('xlsx, xls: whether only the first of merged cells has their value, or each. Default: first.'),
  sheet: text.optional().describe('xlsx, xls: the name of the sheet. Default: the only one with content.'),
};

export type XlsxOptions = OptionsOf<typeof xlsxKeys>;
