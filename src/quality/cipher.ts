/** Encrypted values: `hr1:<key id>:<base64url of nonce, ciphertext and tag>`, under AES-256-GCM. */
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { HeadraceError } from '../common/errors.js';
import type { Keys } from '../model/contract.js';
import type { Secrets } from '../secrets/secrets.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const MIN_KEY_LENGTH = 16;

export const ENCRYPTED = /^hr1:(\w+):([\w-]{38,})$/;

/** A pipeline's encryption keys, by their ids. */
export class Keyring {
  private readonly derived = new Map<string, Buffer>();

  private constructor(readonly secrets: ReadonlyMap<string, string>) {}

  /** A key that is not `required` may be missing, until a value is met that needs it. */
  static async open(keys: Keys, required: readonly string[], secrets: Secrets): Promise<Keyring> {
    const found = new Map<string, string>();
    for (const [id, reference] of Object.entries(keys)) {
      const secret = await secrets.reveal(reference).catch((error: unknown) => {
        if (required.includes(id) || !(error instanceof HeadraceError) || error.code !== 'MISSING_SECRET') throw error;
      });
      if (secret === undefined) continue;
      if (secret.length < MIN_KEY_LENGTH) {
        throw new HeadraceError('MISSING_SECRET', {
          message: `The key ${id} has fewer than ${MIN_KEY_LENGTH} characters, so it could be guessed.`,
          hint: `Set ${reference.secret} to, say, the output of: openssl rand -base64 32`,
        });
      }
      found.set(id, secret);
    }
    return new Keyring(found);
  }

  /** Encrypts with a fresh nonce, so that equal values cannot be recognised. */
  encrypt(id: string, text: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.key(id), nonce);
    const encrypted = Buffer.concat([nonce, cipher.update(text, 'utf8'), cipher.final(), cipher.getAuthTag()]);
    return `hr1:${id}:${encrypted.toString('base64url')}`;
  }

  /** Decrypts with the key that the value names, and fails if the value was altered. */
  decrypt(value: string): string {
    const [, id, encoded = ''] = ENCRYPTED.exec(value) ?? [];
    const key = id === undefined ? undefined : this.key(id);
    try {
      const encrypted = Buffer.from(encoded, 'base64url');
      const cipher = createDecipheriv('aes-256-gcm', key as Buffer, encrypted.subarray(0, NONCE_BYTES));
      cipher.setAuthTag(encrypted.subarray(-TAG_BYTES));
      return Buffer.concat([cipher.update(encrypted.subarray(NONCE_BYTES, -TAG_BYTES)), cipher.final()]).toString();
    } catch {
      throw new HeadraceError('BAD_VALUE', {
        message: 'A value could not be decrypted, because it was altered or its key now has another secret.',
        hint: 'A key must keep its secret. To rotate, add a key with a new id.',
      });
    }
  }

  private key(id: string): Buffer {
    const secret = this.secrets.get(id);
    if (secret === undefined) {
      throw new HeadraceError('MISSING_SECRET', {
        message: `A value is encrypted under the key ${id}, which is not there.`,
        hint: "List it under the pipeline's keys, and set its secret.",
      });
    }
    const key = this.derived.get(id) ?? Buffer.from(hkdfSync('sha256', secret, '', 'headrace column', 32));
    this.derived.set(id, key);
    return key;
  }
}
