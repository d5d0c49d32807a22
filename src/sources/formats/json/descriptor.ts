/** JSON objects, on a line each, in an array or one after another. */
import { formatKind } from '../descriptor.js';
import { jsonKeys } from './keys.js';

export const jsonFormat = formatKind({
  name: 'json',
  keys: jsonKeys,
  extensions: ['json', 'jsonl', 'ndjson'],
  signatures: ['{"', '[{"'],
  load: async () => (await import('./read.js')).readJson,
});
