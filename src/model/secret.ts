import { isContainer } from '../common/data.js';

/** An environment variable locally, and a secret of Secrets Manager on AWS. */
export interface SecretReference {
  readonly secret: string;
  /** The field to take, if the secret holds JSON. */
  readonly field?: string;
}

/** The names of the secrets that any part of a checked pipeline refers to. */
export function secretsIn(value: unknown): string[] {
  if (!isContainer(value)) return [];
  return typeof value.secret === 'string' ? [value.secret] : [...new Set(Object.values(value).flatMap(secretsIn))];
}
