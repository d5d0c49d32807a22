import { createHash, randomBytes } from 'node:crypto';

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/**
 * A short fingerprint of plain data. Key order and keys set to `undefined` do not count, so a setting added by a
 * later release leaves stored fingerprints valid for as long as it is not used.
 */
export function digest(value: unknown): string {
  return createHash('sha256').update(canonicalJson(value)).digest('hex').slice(0, 20);
}

/** Random bytes in hexadecimal, for ids that two processes must not both choose. */
export function randomId(bytes = 5): string {
  return randomBytes(bytes).toString('hex');
}

/** JSON in which the order of keys does not count. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, sortKeys);
}
