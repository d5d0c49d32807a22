/** One connection for each SFTP server, which is shared while it is in use and then closed. */
import { createHash } from 'node:crypto';
import ssh2, { type ServerHostKeyAlgorithm, type SFTPWrapper } from 'ssh2';
import { HeadraceError, messageOf } from '../common/errors.js';
import type { SftpServer } from '../model/sftp.js';
import { tunnel } from '../platform/proxy.js';
import { revealAll } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';

const CONNECT_MS = 30_000;
const IDLE_MS = 200;

/** For each type of host key, the algorithms by which a client asks for it, in the order of preference. */
const HOST_KEY_ALGORITHMS: Readonly<Record<string, readonly ServerHostKeyAlgorithm[]>> = {
  'ssh-ed25519': ['ssh-ed25519'],
  'ecdsa-sha2-nistp256': ['ecdsa-sha2-nistp256'],
  'ecdsa-sha2-nistp384': ['ecdsa-sha2-nistp384'],
  'ecdsa-sha2-nistp521': ['ecdsa-sha2-nistp521'],
  'ssh-rsa': ['rsa-sha2-512', 'rsa-sha2-256', 'ssh-rsa'],
};

interface HostKey {
  readonly type: string;
  readonly fingerprint: string;
}

interface Connection {
  readonly client: ssh2.Client;
  readonly sftp: SFTPWrapper;
  /** This fails when the connection ends, since requests that are under way may then never be answered. */
  readonly lost: Promise<never>;
}

interface Shared {
  readonly connection: Promise<Connection>;
  users: number;
  idle?: NodeJS.Timeout;
}

const connections = new Map<string, Shared>();

/** A key begins with the name of its type, after the length of that. */
function describeKey(key: Buffer): HostKey {
  return {
    type: key.toString('latin1', 4, 4 + key.readUInt32BE(0)),
    fingerprint: `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`,
  };
}

function connectionError({ host, port = 22 }: SftpServer, cause: unknown): HeadraceError {
  if (cause instanceof HeadraceError) return cause;
  const refused = cause instanceof Error && 'level' in cause && cause.level === 'client-authentication';
  return new HeadraceError('CONNECTION_FAILED', {
    message: `${host}:${port}: ${messageOf(cause)}.`,
    hint: `Check the ${refused ? 'user, password or key' : 'host and the network'}.`,
    retryable: !refused,
  });
}

/** Connects once. A server that shows an unknown key is told nothing, and that key is returned instead. */
async function connectOnce(
  server: SftpServer,
  secrets: Secrets,
  serverHostKey: ServerHostKeyAlgorithm[],
): Promise<Connection | HostKey> {
  const { host, port = 22, user, password, privateKey, passphrase, hostKeys } = server;
  const login = await revealAll({ password, privateKey, passphrase }, secrets);
  const sock = await tunnel('sftp', host, port, AbortSignal.timeout(CONNECT_MS));
  const client = new ssh2.Client();
  const lost = new Promise<never>((_, reject) => {
    client
      .on('error', (error) => reject(connectionError(server, error)))
      .on('close', () => reject(connectionError(server, 'the connection was closed')));
  });
  lost.catch(() => undefined);
  // Many servers take a password only as the answer to a prompt. A prompt that would be shown asks for something else.
  client.on('keyboard-interactive', (_name, _instructions, _language, prompts, answer) =>
    answer(prompts.map(({ echo }) => (echo ? '' : (login.password ?? '')))),
  );
  const opened = new Promise<Connection | HostKey>((resolve, reject) => {
    client.on('ready', () => client.sftp((error, sftp) => (error ? reject(error) : resolve({ client, sftp, lost }))));
    const hostVerifier = (key: Buffer): boolean => {
      const shown = describeKey(key);
      const isKnown = hostKeys.includes(shown.fingerprint);
      if (!isKnown) resolve(shown);
      return isKnown;
    };
    client.connect({
      ...{ host, port, sock, username: user, ...login, tryKeyboard: password !== undefined },
      ...{ hostVerifier, algorithms: { serverHostKey }, readyTimeout: CONNECT_MS, keepaliveInterval: 15_000 },
    });
  });
  return Promise.race([opened, lost]).catch((error: unknown) => {
    client.end();
    throw error;
  });
}

/** A server has a key of each of several types, and a fingerprint does not tell its type, so each is asked for in turn. */
async function connect(server: SftpServer, secrets: Secrets): Promise<Connection> {
  const untried = new Map(Object.entries(HOST_KEY_ALGORITHMS));
  const unknown: string[] = [];
  while (untried.size > 0) {
    const result = await connectOnce(server, secrets, [...untried.values()].flat()).catch((error: unknown) => {
      const hasNoOtherKey = unknown.length > 0 && /no matching host key/i.test(messageOf(error));
      if (!hasNoOtherKey) throw connectionError(server, error);
    });
    if (!result) break;
    if ('sftp' in result) return result;
    unknown.push(result.fingerprint);
    if (!untried.delete(result.type)) break;
  }
  throw new HeadraceError('CONNECTION_FAILED', {
    message: `${server.host} showed the key ${unknown.join(' and the key ')}, which is not among its hostKeys.`,
    hint: 'Ask its owner whether that key is theirs before you add it.',
  });
}

/** Lends a server's connection for the time of `work`, and opens it if there is none. */
export async function withSftp<T>(
  server: SftpServer,
  secrets: Secrets,
  work: (sftp: SFTPWrapper) => Promise<T>,
): Promise<T> {
  const key = JSON.stringify(server);
  const shared = connections.get(key) ?? { connection: connect(server, secrets), users: 0 };
  const close = (): void => {
    if (connections.get(key) === shared) connections.delete(key);
    // A connection that failed to open has been reported to those who waited for it.
    shared.connection.then(({ client }) => client.end()).catch(() => undefined);
  };
  connections.set(key, shared);
  clearTimeout(shared.idle);
  shared.users++;
  try {
    const { sftp, lost } = await shared.connection;
    return await Promise.race([lost, work(sftp)]);
  } catch (error) {
    if (error instanceof HeadraceError && error.code === 'CONNECTION_FAILED') close();
    throw error;
  } finally {
    if (--shared.users === 0) shared.idle = setTimeout(close, IDLE_MS);
  }
}
