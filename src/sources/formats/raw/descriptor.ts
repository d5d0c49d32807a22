/** Files that are stored byte for byte and never opened. The table has a row that describes each. */
import { formatKind } from '../descriptor.js';

export const rawFormat = formatKind({
  name: 'raw',
  keys: {},
});
