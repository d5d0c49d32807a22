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

/** A schema's mention of types that another subject defines. */
interface Reference {
  readonly subject: string;
  readonly version: number;
}

interface Answer {
  readonly id?: number;
  readonly schema?: string;
  /** This is absent for Avro. */
  readonly schemaType?: string;
  readonly references?: readonly Reference[];
}

export interface RegisteredSchema {
  /** AVRO, JSON or PROTOBUF. */
  readonly type: string;
  readonly text: string;
  /** The schemas whose types it names, each after those that it names itself. */
  readonly references: readonly string[];
}

/** The registry is there, and says that it has no schema of that id. */
class UnknownSchema extends HeadraceError {}

const SCHEMA_NOT_FOUND = /"error_code"\s*:\s*40403\b/;

/** A client of the registry that a connection names. */
export class Registry {
  constructor(
    private readonly connection: KafkaConnection,
    private readonly context: { readonly secrets: Secrets; readonly signal: AbortSignal },
  ) {}

  /** Returns the schema's id, which is the one it already has if it is known. */
  async register(subject: string, schema: unknown): Promise<number> {
    const path = `subjects/${encodeURIComponent(subject)}/versions`;
    return (await this.ask('id', path, { schema: JSON.stringify(schema) })).id;
  }

  /** The schema that has this id, if there is one, with all that it refers to. */
  async schema(id: number): Promise<RegisteredSchema | undefined> {
    const found = await this.ask('schema', `schemas/ids/${id}`).catch((error: unknown) => {
      if (error instanceof UnknownSchema) return undefined;
      throw error;
    });
    return (
      found && { type: found.schemaType ?? 'AVRO', text: found.schema, references: await this.referencesOf(found) }
    );
  }

  /** `seen` holds the subjects that are fetched already. A schema can hold only one definition of a type. */
  private async referencesOf({ references = [] }: Answer, seen = new Set<string>()): Promise<string[]> {
    const texts: string[] = [];
    for (const { subject, version } of references) {
      if (seen.has(subject)) continue;
      seen.add(subject);
      const referred = await this.ask('schema', `subjects/${encodeURIComponent(subject)}/versions/${version}`);
      texts.push(...(await this.referencesOf(referred, seen)), referred.schema);
    }
    return texts;
  }

  /** Makes one request, whose answer must have `key`. */
  private async ask<Key extends keyof Answer>(
    key: Key,
    path: string,
    body?: Answer,
  ): Promise<Answer & Required<Pick<Answer, Key>>> {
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
      const parsed = status === 200 ? (JSON.parse(answer) as Answer) : {};
      if (key in parsed) return parsed as Answer & Required<Pick<Answer, Key>>;
    } catch (error) {
      answer = messageOf(error);
    }
    const refused = status === 409 || status === 422;
    const Failure = SCHEMA_NOT_FOUND.test(answer) ? UnknownSchema : HeadraceError;
    throw new Failure(refused ? 'SCHEMA_CONFLICT' : 'CONNECTION_FAILED', {
      message: `The schema registry ${status === 0 ? 'did not answer' : `answered ${status}`} at ${address}: ${answer.slice(0, 500)}`,
      hint: refused
        ? "Make the columns fit the subject's earlier schema, or change its compatibility rule."
        : 'Check schemaRegistry.',
      retryable: status === 0 || status === 429 || status >= 500,
    });
  }
}
