/** What Kafka's producer and consumer share. */
import { isIP } from 'node:net';
import type { BaseOptions } from '@platformatic/kafka';
import { HeadraceError, messageOf, type ErrorCode } from '../common/errors.js';
import { pauseMs } from '../common/retry.js';
import type { KafkaConnection } from '../model/connection.js';
import type { Secrets } from '../secrets/secrets.js';
import { tlsOptions } from './tls.js';

async function saslOptions(sasl: NonNullable<KafkaConnection['sasl']>, secrets: Secrets): Promise<BaseOptions['sasl']> {
  if (sasl.mechanism !== 'AWS_MSK_IAM') {
    const [username, password] = [await secrets.reveal(sasl.user), await secrets.reveal(sasl.password)];
    return { mechanism: sasl.mechanism, username, password };
  }
  const { mskToken } = await import('./msk.js');
  return { mechanism: 'OAUTHBEARER', token: () => mskToken(sasl.region) };
}

/** The settings of a producer or a consumer, with their secrets revealed. */
export async function clientOptions(
  { brokers, tls, sasl, connectTimeoutMs }: KafkaConnection,
  secrets: Secrets,
): Promise<BaseOptions> {
  const hosts = brokers.map((broker) => broker.replace(/:\d+$/, ''));
  const encryption = await tlsOptions(tls, hosts, secrets);
  return {
    clientId: 'headrace',
    bootstrapBrokers: [...brokers],
    connectTimeout: connectTimeoutMs,
    autocreateTopics: false,
    retryDelay: (_client, _operation, attempt) =>
      pauseMs(attempt, { firstPauseMs: 50, growth: 2, longestPauseMs: 2000 }),
    // Hosted brokers are told apart by the name that the client asks for.
    ...(encryption && { tls: encryption, tlsServerName: encryption.servername ?? hosts.every((host) => !isIP(host)) }),
    ...(sasl && { sasl: await saslOptions(sasl, secrets) }),
  };
}

/**
 * Stops waiting for the client when the signal fires. The client takes no signal, and its work ends when it is closed.
 */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
    if (signal.aborted) abort();
  });
}

/** The client wraps the reason in several layers of "failed 3 times". */
function reasons(error: unknown): string[] {
  if (error instanceof AggregateError && error.errors.length > 0) return error.errors.filter(Boolean).flatMap(reasons);
  return [messageOf(error), ...(error instanceof Error && error.cause ? reasons(error.cause) : [])];
}

/** Explains an error of the client. `otherwise` is the code for one that is not about the connection. */
export function kafkaError(cause: unknown, topic: string, otherwise: ErrorCode): HeadraceError {
  if (cause instanceof HeadraceError) return cause;
  const reason = [...new Set(reasons(cause))].join(' ');
  const message = `Kafka topic ${topic}: ${reason}`;
  if (/SASL|authenticat|certificate/i.test(reason))
    return new HeadraceError('CONNECTION_FAILED', { message, hint: 'Check sasl and tls.', cause });
  if (/connection|timed out|ECONN|ENOTFOUND/i.test(reason)) {
    const hint = 'Check brokers and the network. For a broker without TLS, set tls: false.';
    return new HeadraceError('CONNECTION_FAILED', { message, hint, retryable: true, cause });
  }
  const hint = 'Check that the topic exists, that this user may use it, and that it takes messages of this size.';
  return new HeadraceError(otherwise, { message, hint, retryable: /coordinator|leader|replicas/i.test(reason), cause });
}
