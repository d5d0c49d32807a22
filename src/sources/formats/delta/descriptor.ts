/** A Delta table. Its source, in `sources/delta`, has rewritten each file as plain Parquet by the time it is read. */
import { formatKind } from '../descriptor.js';

export const deltaFormat = formatKind({
  name: 'delta',
  keys: {},
  load: async () => (await import('../parquet/read.js')).readParquetFile,
});
