/** A schema registry with Confluent's REST interface, and its framing of messages. */
import { HeadraceError, messageOf } from '../common/errors.js';
import type { KafkaConnection } from '../model/connection.js';
import { request } from '../platform/http.js';
import { revealAll } from '../secrets/reveal.js';
import type { Secrets } from '../secrets/secrets.js';

const HEADER_BYTES = 5;
const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';

/** Puts a zero byte and the schema's id before an encoded value. */
export function frame(schemaId: number, body: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeInt32BE(schemaId, 1);
  return Buffer.concat([header, body]);
}

/** Takes a message apart into its schema's id and its encoded value, if it is framed at all. */
export function unframe(message: Buffer): { schemaId: number; body: Buffer } | undefined {
  if (message.length < HEADER_BYTES || message[0] !== 0) return undefined;
  return { schemaId: message.readInt32BE(1), body: message.subarray(HEADER_BYTES) };
}

interface Answer {
  readonly id?: number;
  readonly schema?: string;
}

/** A client of the registry that a connection names. */
export class Registry {
  constructor(
    private readonly connection: KafkaConnection,
    private readonly context: { readonly secrets: Secrets; readonly signal: AbortSignal },
  ) {}

  /** Returns the schema's id, which is the one it already has if it is known. */
  register(subject: string, schema: unknown): Promise<number> {
    return this.ask('id', `subjects/${encodeURIComponent(subject)}/versions`, { schema: JSON.stringify(schema) });
  }

  /** The text of the schema that has this id. */
  schema(id: number): Promise<string> {
    return this.ask('schema', `schemas/ids/${id}`);
  }

  private async ask<Key extends keyof Answer>(
    key: Key,
    path: string,
    body?: Answer,
  ): Promise<NonNullable<Answer[Key]>> {
    const {
      url = '',
      user,
      password,
      ca,
    } = await revealAll({ ...this.connection.schemaRegistry }, this.context.secrets);
    const address = `${url.replace(/\/+$/, '')}/${path}`;
    let status = 0;
    let answer: string;
    try {
      const options = {
        method: body ? 'POST' : 'GET',
        headers: { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE },
        auth: user && `${user}:${password}`,
        ca,
        signal: AbortSignal.any([this.context.signal, AbortSignal.timeout(this.connection.connectTimeoutMs)]),
      };
      ({ status, body: answer } = await request(address, options, body && JSON.stringify(body)));
      const value = status === 200 ? (JSON.parse(answer) as Answer)[key] : undefined;
      if (value !== undefined) return value;
    } catch (error) {
      answer = messageOf(error);
    }
    const refused = status === 409 || status === 422;
    throw new HeadraceError(refused ? 'SCHEMA_CONFLICT' : 'CONNECTION_FAILED', {
      message: `The schema registry ${status === 0 ? 'did not answer' : `answered ${status}`} at ${address}: ${answer.slice(0, 500)}`,
      hint: refused
        ? "Make the columns fit the subject's earlier schema, or change its compatibility rule."
        : 'Check schemaRegistry.',
      retryable: status === 0 || status === 429 || status >= 500,
    });
  }
}
