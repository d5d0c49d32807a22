/** Text whose fields are found by each declared column's `start` and `length`. */
import { checkColumnsAreNamed, unescaped } from '../checks.js';
import { formatKind } from '../descriptor.js';
import { lineKeys, nullValue, recordDelimiter, spellingKeys } from '../keys.js';

export const fixedFormat = formatKind({
  name: 'fixed',
  keys: { recordDelimiter, ...lineKeys, nullValue, ...spellingKeys },
  resolve({ recordDelimiter }, surroundings) {
    checkColumnsAreNamed(false, surroundings);
    return { recordDelimiter: unescaped(recordDelimiter) };
  },
  load: async () => (await import('./read.js')).readFixed,
});
