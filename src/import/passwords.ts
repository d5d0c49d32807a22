/** Tells what must not be copied from another tool's settings. */
import { isContainer } from '../common/data.js';
import { passwordIn } from '../model/connection.js';

const SECRET_NAME =
  /pass(word|wd|phrase)|(^|[._-])(pass|pwd|pw)$|secret|token$|credentials?$|authorization|jaas\.config|user\.info|(api|access|private|encryption|account)[._-]?key/i;

/** A shorter password would turn up in other text by chance. */
const MIN_PASSWORD_LENGTH = 4;

/** Whether a key's name suggests that its value is a secret. */
export function isSecretName(key: string): boolean {
  return SECRET_NAME.test(key);
}

/** The values that settings hold under such names, or in their URLs. */
export function passwordsIn(value: unknown, key = ''): string[] {
  if (isContainer(value)) return Object.entries(value).flatMap(([name, item]) => passwordsIn(item, `${key}.${name}`));
  if (typeof value !== 'string' && typeof value !== 'number') return [];
  const found = isSecretName(key.split('.').slice(-2).join('.')) ? String(value) : passwordIn(String(value));
  return found !== undefined && found.length >= MIN_PASSWORD_LENGTH ? [found] : [];
}

/** Whether a text has a password in a URL, or one of the `known` passwords as a word of its own. */
export function holdsPassword(text: string, known: readonly string[]): boolean {
  const inWords = (password: string): boolean =>
    text
      .split(password)
      .some((before, i, all) => i + 1 < all.length && !/\w$/.test(before) && !/^\w/.test(all[i + 1] ?? ''));
  return passwordIn(text) !== undefined || known.some(inWords);
}
