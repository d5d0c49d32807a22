/** Checks the settings under `read`. */
import type { Site } from '../../definition/problems.js';
import { checkRegex } from '../../definition/resolve/regex.js';
import type { FileTable } from '../files/keys.js';
import { ebcdicName } from '../records/ebcdic.js';
import { DEFAULT_FORMAT, FORMATS } from './kinds.js';
import { formatOf, strayOptions, type ReadOptions } from './options.js';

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

function checkPatterns(read: ReadOptions, site: Site): void {
  for (const key of ['recordFilter', 'cleanse', 'controlCount'] as const) {
    if (read[key] !== undefined) checkRegex(read[key], site.at(key), { group: key === 'controlCount' });
  }
  if (read.controlCount !== undefined && !read.footerLines)
    site.at('controlCount').report('There is no footer to find it in.', 'Set read.footerLines.');
}

/** Resolves the keys that formats share, and leaves the others to the table's format. */
export function resolveRead(table: FileTable, site: Site): ReadOptions {
  // The schema file gives columns, and is resolved with those.
  const { schema, encoding, ...written } = table.read ?? {};
  const implied = FORMATS.find(({ impliedBy }) => written[impliedBy as keyof typeof written] !== undefined);
  const read = {
    ...written,
    format: written.format ?? implied?.name,
    encoding: encoding && resolveEncoding(encoding, site.at('encoding')),
  };
  const format = formatOf(read, table.files ?? '');
  for (const key of format ? strayOptions(format, table.read ?? {}) : [])
    site.at(key).report(`This has no meaning for ${format?.name} files.`, 'Remove it, or set read.format.');
  checkPatterns(read, site);
  const declaresColumns = Boolean(table.columns ?? table.model ?? schema);
  return { ...read, ...(format ?? DEFAULT_FORMAT).resolve?.(read, { site, declaresColumns }) };
}
