/** Avro container files. */
import { formatKind } from '../descriptor.js';
import { nestedKeys } from '../keys.js';

export const avroFormat = formatKind({
  name: 'avro',
  keys: nestedKeys,
  extensions: ['avro'],
  signatures: ['Obj\x01'],
  load: async () => (await import('./read.js')).readAvro,
});
