/** Mainframe records, as a copybook describes them. */
import { dirname, resolve } from 'node:path';
import { readTextFile } from '../../../definition/read/text-file.js';
import { formatKind, type ReadSurroundings } from '../descriptor.js';
import { parseCopybook } from './copybook.js';
import { cobolKeys, type CobolOptions, type WrittenCobol } from './keys.js';

function resolveOptions({ copybook, encoding = '' }: WrittenCobol, { site }: ReadSurroundings): Partial<CobolOptions> {
  if (/^(utf|gb|big5|euc|shift|iso-2022|cp9)/.test(encoding))
    site.at('encoding').report('COBOL fields need one byte for each character.', 'Use cp037, say, or ascii.');
  if (copybook === undefined) {
    site.report('Nothing describes the records.', 'Add read.copybook.');
    return {};
  }
  const isInline = /\s(PIC|PICTURE|COMP-[12])\b/i.test(copybook);
  const read = (): string => (isInline ? copybook : readTextFile(resolve(dirname(site.file), copybook)));
  return { copybook: site.at('copybook').attempt(() => parseCopybook(read())) };
}

export const cobolFormat = formatKind({
  name: 'cobol',
  keys: cobolKeys,
  impliedBy: 'copybook',
  resolve: resolveOptions,
  load: async () => (await import('./read.js')).readCobol,
});
