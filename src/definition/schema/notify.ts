import * as z from 'zod';
import { WEBHOOK_FORMATS } from '../../model/notification.js';
import { textOrSecret } from './connections.js';
import { address, record, settings, text } from './parts.js';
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
    format: z
      .enum(WEBHOOK_FORMATS)
      .optional()
      .describe('The body that is sent. Default: slack or teams for their incoming webhooks, else json.'),
    on,
  }),
  settings({
    type: z.literal('smtp'),
    host: z
      .string()
      .regex(
        /^([\w.-]+|[\da-f]*(:[\da-f.]*){2,})$/i,
        'is not the name of a host|Write mail.example.com, and give its port under port.',
      ),
    port: z
      .int()
      .min(1)
      .max(65_535)
      .optional()
      .describe('Default: 587. On 465 TLS begins at once, and elsewhere with STARTTLS.'),
    user: textOrSecret.optional(),
    password: secret.optional(),
    tls: z
      .union([
        z.boolean(),
        settings({
          ca: textOrSecret.optional().describe("A PEM file of the authorities to trust. Default: Node's own."),
        }),
      ])
      .optional()
      .describe('Encrypt, and verify the server. Default: true, except to this machine.'),
    from: address.optional().describe('Default: the first recipient.'),
    to: z.array(address).min(1).describe('Who gets the run report.'),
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
