import type { Tls } from '../model/connection.js';
import { revealAll } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';

export interface TlsOptions {
  readonly rejectUnauthorized: true;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

/**
 * The TLS settings for these hosts. Unless the definition says otherwise, only what stays on this machine goes
 * unencrypted.
 */
export async function tlsOptions(
  tls: Tls | false | undefined,
  hosts: readonly string[],
  secrets: Secrets,
): Promise<TlsOptions | undefined> {
  const local = hosts.every((host) => /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host));
  if (tls === false || (tls === undefined && local)) return undefined;
  return { ...(await revealAll({ ...tls }, secrets)), rejectUnauthorized: true };
}
