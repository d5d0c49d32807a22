import * as z from 'zod';
import { encoding, spellingKeys, nestedKeys, type OptionsOf } from '../keys.js';

export const jsonKeys = {
  encoding,
  ...spellingKeys,
  ...nestedKeys,
  lenient: z.boolean().optional().describe('json: allow comments, single quotes, bare names and NaN. Default: false.'),
};

export type JsonOptions = OptionsOf<typeof jsonKeys>;
