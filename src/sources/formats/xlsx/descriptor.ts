/** One sheet of an Excel workbook. */
import { checkColumnsAreNamed } from '../checks.js';
import { formatKind } from '../descriptor.js';
import { xlsxKeys } from './keys.js';

export const xlsxFormat = formatKind({
  name: 'xlsx',
  keys: xlsxKeys,
  extensions: ['xlsx', 'xlsm'],
  isZip: true,
  resolve({ header = true }, surroundings) {
    checkColumnsAreNamed(header, surroundings);
    return {};
  },
  load: async () => (await import('./read.js')).readXlsx,
});
