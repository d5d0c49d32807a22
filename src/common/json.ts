/** Values as JSON, the same for the command line, the console and the test kit. */

function jsonValue(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (!(value instanceof Map)) return value;
  return Object.fromEntries(
    [...(value as Map<unknown, unknown>)].map(([key, item]) => [typeof key === 'object' ? toJson(key) : key, item]),
  );
}

/** Writes any value as JSON. A bigint becomes text, binary becomes base64, and a map becomes an object. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, jsonValue, indent);
}
