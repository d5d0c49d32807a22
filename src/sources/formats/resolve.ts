/** Checks the settings under `read`. */
import type { Site } from '../../definition/problems.js';
import { checkRegex } from '../../definition/resolve/regex.js';
import { FilePattern } from '../../model/file-pattern.js';
import { writtenPatterns, type FileTable } from '../files/keys.js';
import { encodingName } from '../records/encodings.js';
import { DEFAULT_FORMAT, FORMATS } from './kinds.js';
import { formatOfAll, formatOfName, strayOptions, type ReadOptions } from './options.js';

function resolveEncoding(written: string, site: Site): string {
  const name = encodingName(written);
  if (!name)
    site.report(
      `The encoding "${written}" is not known.`,
      'Use a name such as utf-8, utf-16le, windows-1252, cp850 or cp037.',
    );
  return name ?? written;
}

function checkLocale(locale: string, site: Site): void {
  try {
    if (Intl.DateTimeFormat.supportedLocalesOf(locale).length > 0) return;
  } catch {
    // A malformed tag is reported like an unknown one.
  }
  site.report(`The locale "${locale}" is not known.`, 'Use a language tag such as de, fr or pt-BR.');
}

function checkEntries(entries: string, files: FileTable['files'], site: Site): void {
  site.attempt(() => new FilePattern(entries));
  const mayBeArchives = [files ?? []]
    .flat()
    .some((pattern) => formatOfName(pattern) === undefined || /\.(zip|tar|tgz)\b/i.test(pattern));
  if (!mayBeArchives) site.report("The table's files are not zip or tar archives.", 'Remove it, or correct files.');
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
  const format = formatOfAll(read, writtenPatterns(table));
  for (const key of format ? strayOptions(format, table.read ?? {}) : [])
    site.at(key).report(`This has no meaning for ${format?.name} files.`, 'Remove it, or set read.format.');
  checkPatterns(read, site);
  if (read.locale !== undefined) checkLocale(read.locale, site.at('locale'));
  if (read.entries !== undefined) checkEntries(read.entries, table.files, site.at('entries'));
  const declaresColumns = Boolean(table.columns ?? table.model ?? schema);
  return { ...read, ...(format ?? DEFAULT_FORMAT).resolve?.(read, { site, declaresColumns }) };
}
