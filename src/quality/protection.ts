/** SQL that hashes, encrypts and bucketizes values. NULL stays NULL in each. */
import { createHash } from 'node:crypto';
import { digest } from '../common/digest.js';
import { rememberSecret } from '../common/redact.js';
import { identifier, literal } from '../common/sql.js';
import type { Session } from '../engines/duckdb/session.js';
import type { Column } from '../model/column-type.js';
import type { Contract } from '../model/contract.js';
import type { Secrets } from '../secrets/secrets.js';
import { Keyring } from './cipher.js';

const BLOCK_BYTES = 64;

export interface HashedColumn extends Column {
  /** Whether its type was inferred, and so may be a wider one on another date. */
  readonly isInferred?: boolean;
}

/** A value as text that depends neither on the time zone nor, for an inferred column, on how wide its type has become. */
export function asText({ name, type, isInferred }: HashedColumn): string {
  const value = identifier(name);
  if (type === 'timestamptz') return `(timezone('UTC', ${value})::varchar || 'Z')`;
  if (isInferred && /^decimal\(\d+,[1-9]/.test(type)) return `rtrim(rtrim(${value}::varchar, '0'), '.')`;
  if (isInferred && type === 'timestamp') return `regexp_replace(${value}::varchar, ' 00:00:00$', '')`;
  return /^(array|map|struct)/.test(type) ? `to_json(${value})::varchar` : `${value}::varchar`;
}

/** A JSON list, so that NULL differs from empty text and no value can run into the next. */
export function rowHash(values: readonly string[]): string {
  return `sha256(to_json([${values.join(', ')}])::varchar)`;
}

/** SQL for the label of the greatest lower bound that a column's value reaches. */
export function bucketize({ name }: Column, buckets: readonly (readonly [number, string])[]): string {
  const value = identifier(name);
  const cases = buckets.map(([bound, label]) => `when ${value} >= ${bound} then ${literal(label)}`).reverse();
  return `case ${cases.join(' ')} when ${value} is not null then ${literal(`below ${buckets[0]?.[0]}`)} end`;
}

/** Gives the SQL that hashes and encrypts values, under the keys that a contract names. */
export class Protector {
  private constructor(
    private readonly keyring: Keyring,
    private readonly prefix: string,
  ) {}

  /** Reveals the contract's keys, and gives the session the functions that use them. */
  static async open(contract: Contract | undefined, secrets: Secrets, session: Session): Promise<Protector> {
    const required = contract?.protections.flatMap((protection) => ('key' in protection ? protection.key : [])) ?? [];
    const keyring = await Keyring.open(contract?.keys ?? {}, required, secrets);
    const prefix = `keys_${digest([...keyring.secrets])}`;
    if (keyring.secrets.size > 0) session.defineFunction(`${prefix}_decrypt`, (value) => keyring.decrypt(value));
    for (const id of keyring.secrets.keys())
      session.defineFunction(`${prefix}_encrypt_${digest(id)}`, (text) => keyring.encrypt(id, text));
    return new Protector(keyring, prefix);
  }

  /** HMAC-SHA256 as RFC 2104 builds it, so that DuckDB computes it on all cores and anyone with the key can too. */
  hash(column: HashedColumn, id: string): string {
    const secret = Buffer.from(this.keyring.secrets.get(id) ?? '');
    const key = Buffer.alloc(BLOCK_BYTES);
    (secret.length > BLOCK_BYTES ? createHash('sha256').update(secret).digest() : secret).copy(key);
    const pad = (mask: number): string => {
      const hex = Buffer.from(key.map((byte) => byte ^ mask)).toString('hex');
      rememberSecret(hex);
      return `unhex('${hex}')`;
    };
    const bytes = column.type === 'binary' ? identifier(column.name) : `encode(${asText(column)})`;
    return `sha256(${pad(0x5c)} || unhex(sha256(${pad(0x36)} || ${bytes})))`;
  }

  /** SQL for a column's value, encrypted under the key with this id. */
  encrypt(column: Column, id: string): string {
    return `${this.prefix}_encrypt_${digest(id)}(${asText(column)})`;
  }

  /** SQL for the plain text of an encrypted value. */
  decrypt(sql: string): string {
    return `${this.prefix}_decrypt(${sql})`;
  }
}
