/** The keys of a source whose files lie on an SFTP server. */
import * as z from 'zod';
import { settings, text } from '../../definition/schema/parts.js';
import { secret } from '../../definition/schema/secret.js';

export const sftp = settings({
  type: z.literal('sftp'),
  host: z.string().regex(/^[\w.:-]+$/, 'is not a host|Give its name or address alone.'),
  port: z.int().min(1).max(65_535).optional().describe('Default: 22.'),
  user: text,
  password: secret.optional(),
  privateKey: secret.optional().describe('In PEM or OpenSSH form.'),
  passphrase: secret.optional().describe('Of the private key.'),
  hostKeys: z
    .array(
      z.string().regex(/^SHA256:[A-Za-z0-9+/]{43}$/, 'is not a fingerprint|Write it as ssh-keygen -l does: SHA256:…'),
    )
    .min(1)
    .describe("The fingerprints of the server's keys. Any other server is refused."),
  path: text.describe("A folder, absolute or below the user's home."),
});
