/** SAS data sets, which pyreadstat reads. */
import { formatKind } from '../descriptor.js';

const pythonPackages = ['pyreadstat'];

export const sasFormat = formatKind({
  name: 'sas',
  keys: {},
  extensions: ['sas7bdat'],
  pythonPackages,
  load: async () => (await import('../parquet/through-python.js')).throughPython('sas', pythonPackages),
});
