/** XML, in which one kind of element is a row. */
import { formatKind } from '../descriptor.js';
import { xmlKeys } from './keys.js';

export const xmlFormat = formatKind({
  name: 'xml',
  keys: xmlKeys,
  extensions: ['xml'],
  signatures: ['<?xml'],
  load: async () => (await import('./read.js')).readXml,
});
