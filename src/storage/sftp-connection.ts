/** One connection for each SFTP server, which is shared while it is in use and then closed. */
import { createHash } from 'node:crypto';
import ssh2, { type SFTPWrapper } from 'ssh2';
import { HeadraceError, messageOf } from '../common/errors.js';
import type { SftpServer } from '../model/sftp.js';
import { tunnel } from '../platform/proxy.js';
import { revealAll } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';

const CONNECT_MS = 30_000;
const IDLE_MS = 200;

interface Shared {
  readonly client: ssh2.Client;
  readonly ready: Promise<SFTPWrapper>;
  /** Fails when the connection ends, since requests that are under way may then never be answered. */
  readonly lost: Promise<never>;
  users: number;
  idle?: NodeJS.Timeout;
}

const connections = new Map<string, Shared>();

function connect(server: SftpServer, secrets: Secrets): Shared {
  const { host, port = 22, user, password, privateKey, passphrase, hostKeys } = server;
  const client = new ssh2.Client();
  let stranger: string | undefined;
  const failure = (cause: unknown): HeadraceError => {
    if (cause instanceof HeadraceError) return cause;
    const refused = cause instanceof Error && 'level' in cause && cause.level === 'client-authentication';
    return new HeadraceError('CONNECTION_FAILED', {
      message: stranger
        ? `${host} showed the key ${stranger}, which is not among its hostKeys.`
        : `${host}:${port}: ${messageOf(cause)}.`,
      hint: stranger
        ? 'Ask its owner whether that key is theirs before you add it.'
        : `Check the ${refused ? 'user, password or key' : 'host and the network'}.`,
      retryable: !stranger && !refused,
    });
  };
  const hostVerifier = (key: Buffer): boolean => {
    const fingerprint = `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
    if (!hostKeys.includes(fingerprint)) stranger = fingerprint;
    return stranger === undefined;
  };
  const lost = new Promise<never>((_, reject) => {
    client
      .on('error', (error) => reject(failure(error)))
      .on('close', () => reject(failure('the connection was closed')));
  });
  lost.catch(() => undefined);
  const open = async (): Promise<SFTPWrapper> => {
    const login = await revealAll({ password, privateKey, passphrase }, secrets);
    const sock = await tunnel('sftp', host, port, AbortSignal.timeout(CONNECT_MS));
    return new Promise((resolve, reject) => {
      client.on('ready', () => client.sftp((error, sftp) => (error ? reject(error) : resolve(sftp))));
      client.connect({
        host,
        port,
        sock,
        username: user,
        ...login,
        hostVerifier,
        readyTimeout: CONNECT_MS,
        keepaliveInterval: 15_000,
      });
    });
  };
  return { client, lost, users: 0, ready: open().catch((error: unknown) => Promise.reject(failure(error))) };
}

/** Lends a server's connection for the time of `work`, and opens it if there is none. */
export async function withSftp<T>(
  server: SftpServer,
  secrets: Secrets,
  work: (sftp: SFTPWrapper) => Promise<T>,
): Promise<T> {
  const key = JSON.stringify(server);
  const shared = connections.get(key) ?? connect(server, secrets);
  const close = (): void => {
    if (connections.get(key) === shared) connections.delete(key);
    shared.client.end();
  };
  connections.set(key, shared);
  clearTimeout(shared.idle);
  shared.users++;
  try {
    return await Promise.race([shared.lost, shared.ready.then(work)]);
  } catch (error) {
    if (error instanceof HeadraceError && error.code === 'CONNECTION_FAILED') close();
    throw error;
  } finally {
    if (--shared.users === 0) shared.idle = setTimeout(close, IDLE_MS);
  }
}
