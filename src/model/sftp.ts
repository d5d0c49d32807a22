/** An SFTP server is a location like any other. How to sign in travels in its fragment, with secrets only by name. */
import type { SecretReference } from './secret.js';

export interface SftpServer {
  readonly host: string;
  readonly port?: number;
  readonly user: string;
  readonly password?: SecretReference;
  readonly privateKey?: SecretReference;
  readonly passphrase?: SecretReference;
  readonly hostKeys: readonly string[];
  readonly path: string;
}

/** The location that stands for a folder on a server. */
export function sftpLocation(server: SftpServer): string {
  return `sftp://${server.host}#${encodeURIComponent(JSON.stringify(server))}`;
}

/** The server that a location stands for, if it is an SFTP one. */
export function sftpServerAt(location: string): SftpServer | undefined {
  if (!location.startsWith('sftp://')) return undefined;
  return JSON.parse(decodeURIComponent(location.slice(location.indexOf('#') + 1))) as SftpServer;
}

/** The secrets that signing in needs. */
export function sftpSecrets({ password, privateKey, passphrase }: SftpServer): SecretReference[] {
  return [password, privateKey, passphrase].filter((reference) => reference !== undefined);
}
