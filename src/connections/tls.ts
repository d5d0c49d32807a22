import { checkServerIdentity, rootCertificates } from 'node:tls';
import type { Tls } from '../model/connection.js';
import { revealAll } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';

export interface TlsOptions {
  readonly rejectUnauthorized: true;
  readonly ca?: string | string[];
  readonly cert?: string;
  readonly key?: string;
  /** The name that the certificate must have, if that is not the host's. */
  readonly servername?: string;
  readonly checkServerIdentity?: typeof checkServerIdentity;
}

const THIS_MACHINE = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i;
const AMAZON_RDS = /\.rds\.amazonaws\.com$/i;

/** RDS signs with authorities of its own, and its proxies with public ones. */
async function rdsAuthorities(): Promise<string[]> {
  const { default: profiles } = await import('aws-ssl-profiles');
  return [...rootCertificates, ...(profiles as unknown as { ca: string[] }).ca];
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
  if (tls === false || (tls === undefined && hosts.every((host) => THIS_MACHINE.test(host)))) return undefined;
  const { serverName, ...pems } = tls ?? {};
  const isRds = (serverName === undefined ? hosts : [serverName]).every((name) => AMAZON_RDS.test(name));
  return {
    ...(isRds && pems.ca === undefined && { ca: await rdsAuthorities() }),
    ...(await revealAll(pems, secrets)),
    ...(serverName !== undefined && {
      servername: serverName,
      // PostgreSQL's driver puts the host's name over `servername`, so the check names the server itself.
      checkServerIdentity: (_host, certificate) => checkServerIdentity(serverName, certificate),
    }),
    rejectUnauthorized: true,
  };
}
