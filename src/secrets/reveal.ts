/** Settings with their secrets filled in. */
import { isContainer } from '../common/data.js';
import { secret } from '../definition/schema/secret.js';
import type { TextOrSecret } from '../model/connection.js';
import type { Secrets } from './secrets.js';

/** Reveals each value, and leaves out those that are not set. */
export async function revealAll(
  values: Readonly<Record<string, TextOrSecret | undefined>>,
  secrets: Secrets,
): Promise<Record<string, string>> {
  const entries: [string, string][] = [];
  for (const [key, value] of Object.entries(values))
    if (value !== undefined) entries.push([key, await secrets.reveal(value)]);
  return Object.fromEntries(entries);
}

/** Replaces every `{ secret }` in a value, however deep in lists and objects it lies. */
export async function revealNested(value: unknown, secrets: Secrets): Promise<unknown> {
  if (!isContainer(value)) return value;
  const reference = secret.safeParse(value);
  if (reference.success) return secrets.reveal(reference.data);
  const items = await Promise.all(Object.values(value).map((item) => revealNested(item, secrets)));
  return Array.isArray(value) ? items : Object.fromEntries(Object.keys(value).map((key, i) => [key, items[i]]));
}
