/** ORC files, which pyarrow reads. */
import { formatKind } from '../descriptor.js';

const pythonPackages: string[] = [];

export const orcFormat = formatKind({
  name: 'orc',
  keys: {},
  extensions: ['orc'],
  pythonPackages,
  load: async () => (await import('../parquet/through-python.js')).throughPython('orc', pythonPackages),
});
