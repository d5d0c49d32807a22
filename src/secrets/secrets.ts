/** The seam to wherever secrets are kept. A definition holds only their names. */
import { HeadraceError } from '../common/errors.js';
import { rememberSecret } from '../common/redact.js';
import type { SecretReference } from '../model/secret.js';

export interface SecretStore {
  /** How to set a secret that is missing. */
  hint(name: string): string;
  read(name: string): Promise<string | undefined>;
}

export const ENVIRONMENT: SecretStore = {
  hint: (name) => `Set the environment variable ${name}.`,
  read: async (name) => process.env[name],
};

/** A secret is kept long enough for a backfill to ask rarely, and briefly enough for a rotation to take hold. */
const KEPT_MS = 60_000;

/** Reveals secrets, and keeps each for a short time. */
export class Secrets {
  private readonly known = new Map<string, { value: string; until: number }>();

  constructor(private readonly store: SecretStore) {}

  /** The value, which is masked in every error and log from now on. Plain text is passed through. */
  async reveal(reference: SecretReference | string): Promise<string> {
    if (typeof reference === 'string') return reference;
    const { secret, field } = reference;
    const kept = this.known.get(secret);
    const fresh = kept !== undefined && kept.until > performance.now();
    const whole = fresh ? kept.value : await this.store.read(secret);
    if (!whole)
      throw new HeadraceError('MISSING_SECRET', {
        message: `The secret ${secret} is not set.`,
        hint: this.store.hint(secret),
      });
    if (!fresh) this.known.set(secret, { value: whole, until: performance.now() + KEPT_MS });
    const value = field === undefined ? whole : fieldOf(whole, field);
    if (value === undefined) {
      throw new HeadraceError('MISSING_SECRET', {
        message: `The secret ${secret} is not JSON with a field "${field}".`,
        hint: 'Correct the secret or the field.',
      });
    }
    rememberSecret(value);
    return value;
  }
}

function fieldOf(json: string, field: string): string | undefined {
  try {
    const value = (JSON.parse(json) as Record<string, unknown>)[field];
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  } catch {
    // The parser's own message would quote the secret.
    return undefined;
  }
}
