import * as z from 'zod';
import { textOrSecret } from './connections.js';
import { record, settings, text } from './parts.js';
import { secret } from './secret.js';

const on = z.enum(['failure', 'change', 'always']).optional().describe('Default: change, which includes failure.');

export const notification = z.discriminatedUnion('type', [
  settings({
    type: z.literal('webhook'),
    url: z.union([
      z.string().regex(/^https?:\/\/[^\s@]+$/, 'is not a URL without credentials|Write https://host/path.'),
      secret,
    ]),
    headers: record(z.string().regex(/^[\w-]+$/), textOrSecret).optional(),
    on,
  }),
  settings({
    type: z.literal('module'),
    module: text.describe('A TypeScript module that exports notify(context).'),
    options: z.record(z.string(), z.unknown()).optional().describe('Given as context.options, with secrets revealed.'),
    on,
  }),
]);

export type WrittenNotification = z.infer<typeof notification>;
