/** The options under `read`. */
import { dirname, resolve } from 'node:path';
import type { Site } from '../../definition/problems.js';
import { readTextFile } from '../../definition/read/text-file.js';
import { checkRegex } from '../../definition/resolve/regex.js';
import type { FileTable } from '../files/keys.js';
import { ebcdicName } from '../records/ebcdic.js';
import { parseCopybook } from './cobol/copybook.js';
import { formatOfName, strayOptions, type ReadOptions } from './options.js';

/** Control characters may be spelled out, since YAML's single quotes do not do it. */
function unescaped(written: string | undefined): string | undefined {
  return written?.replace(/\\(?:([tnr])|x([\da-fA-F]{2})|u([\da-fA-F]{4}))/g, (_, ...[letter, x, u]: string[]) =>
    letter ? ('\t\n\r'['tnr'.indexOf(letter)] as string) : String.fromCharCode(parseInt(x ?? u ?? '', 16)),
  );
}

function resolveEncoding(encoding: string, site: Site): string {
  try {
    // To a TextDecoder, ISO-8859-1 is Windows-1252.
    return encoding === 'binary' ? encoding : (ebcdicName(encoding) ?? new TextDecoder(encoding).encoding);
  } catch {
    site.report(
      `The encoding "${encoding}" is not known.`,
      'Use a name such as utf-8, utf-16le, windows-1252 or cp037.',
    );
    return encoding;
  }
}

function checkTogether(read: ReadOptions, table: FileTable, site: Site): void {
  const { format, delimiter, header = format !== 'text' && format !== 'fixed' } = read;
  if (!header && !table.columns && !table.model && !table.read?.schema)
    site.at('header').report('Without a header, nothing names the columns.', 'Declare them, in order, under columns.');
  if (delimiter !== undefined && format !== 'text') {
    if (!/^[^\r\n]$/.test(delimiter))
      site.at('delimiter').report('must be one character.', 'For a longer one, set read.format: text.');
    if ([read.quote ?? '"', read.escape].includes(delimiter))
      site
        .at('delimiter')
        .report('The delimiter is also the quote or the escape.', 'Give each a character of its own.');
  }
  if (delimiter !== undefined && read.delimiterPattern !== undefined)
    site.at('delimiterPattern').report('There is a delimiter too.', 'Keep one of the two.');
  if (read.controlCount !== undefined && !read.footerLines)
    site.at('controlCount').report('There is no footer to find it in.', 'Set read.footerLines.');
  if (format !== 'cobol') return;
  if (!table.read?.copybook) site.report('Nothing describes the records.', 'Add read.copybook.');
  if (/^(utf|gb|big5|euc|shift|iso-2022)/.test(read.encoding ?? ''))
    site.at('encoding').report('COBOL fields need one byte for each character.', 'Use cp037, say, or ascii.');
}

export function resolveRead(table: FileTable, site: Site): ReadOptions {
  const { copybook, encoding, ...written } = table.read ?? {};
  delete written.schema;
  const read: ReadOptions = {
    ...written,
    format: written.format ?? (copybook === undefined ? undefined : 'cobol'),
    delimiter: unescaped(written.delimiter),
    recordDelimiter: unescaped(written.recordDelimiter),
    encoding: encoding && resolveEncoding(encoding, site.at('encoding')),
    copybook:
      copybook === undefined
        ? undefined
        : site.at('copybook').attempt(() => {
            const inline = /\s(PIC|PICTURE|COMP-[12])\b/i.test(copybook);
            return parseCopybook(inline ? copybook : readTextFile(resolve(dirname(site.file), copybook)));
          }),
  };
  const format = read.format ?? formatOfName(table.files ?? '');
  for (const key of format ? strayOptions(format, table.read ?? {}) : [])
    site.at(key).report(`This has no meaning for ${format} files.`, 'Remove it, or set read.format.');
  for (const key of ['delimiterPattern', 'recordFilter', 'cleanse', 'controlCount'] as const) {
    if (read[key] !== undefined) checkRegex(read[key], site.at(key), { group: key === 'controlCount' });
  }
  checkTogether(read, table, site);
  return read;
}
