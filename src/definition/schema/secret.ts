import { isContainer } from '../read/check-shape.js';
import { settings, text } from './parts.js';

/** An environment variable locally, and a secret of Secrets Manager on AWS. */
export interface SecretReference {
  readonly secret: string;
  /** Takes one field of a secret that holds JSON. */
  readonly field?: string;
}

export const secret = settings({
  secret: text.describe('The name of an environment variable or, deployed, of a secret in Secrets Manager.'),
  field: text.optional().describe('One field of a secret that holds JSON.'),
});

/** The names of the secrets that any part of a checked pipeline refers to. */
export function secretsIn(value: unknown): string[] {
  if (!isContainer(value)) return [];
  return typeof value.secret === 'string' ? [value.secret] : [...new Set(Object.values(value).flatMap(secretsIn))];
}
