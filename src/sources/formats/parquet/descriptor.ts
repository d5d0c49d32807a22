/** Parquet files, whose columns keep their types. */
import { formatKind } from '../descriptor.js';

export const parquetFormat = formatKind({
  name: 'parquet',
  keys: {},
  extensions: ['parquet'],
  signatures: ['PAR1\x15'],
  hasCertainSignature: true,
  load: async () => (await import('./read.js')).readParquetFile,
});
