/** One sheet of a workbook from Excel 97 to 2003. */
import { formatKind } from '../descriptor.js';
import { xlsxFormat } from '../xlsx/descriptor.js';
import { xlsxKeys } from '../xlsx/keys.js';

export const xlsFormat = formatKind({
  name: 'xls',
  keys: xlsxKeys,
  extensions: ['xls'],
  resolve: (written, surroundings) => xlsxFormat.resolve?.(written, surroundings) ?? {},
  load: async () => (await import('./read.js')).readXls,
});
