/** Parquet files in folders of the form `key=value`, each of which is a column too. */
import { formatKind } from '../descriptor.js';

export const hiveFormat = formatKind({
  name: 'hive',
  keys: {},
  load: async () => (await import('./read.js')).readHive,
});
