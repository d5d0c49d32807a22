/** Delimited text in which nothing protects a delimiter, which may be any text or a pattern. */
import { checkRegex } from '../../../definition/resolve/regex.js';
import { checkColumnsAreNamed, unescaped } from '../checks.js';
import { formatKind, type ReadSurroundings } from '../descriptor.js';
import { textKeys, type TextOptions } from './keys.js';

function resolveOptions(written: TextOptions, surroundings: ReadSurroundings): Partial<TextOptions> {
  const { header = false, delimiter, delimiterPattern, recordDelimiter } = written;
  checkColumnsAreNamed(header, surroundings);
  if (delimiterPattern !== undefined) {
    const site = surroundings.site.at('delimiterPattern');
    checkRegex(delimiterPattern, site);
    if (delimiter !== undefined) site.report('There is a delimiter too.', 'Keep one of the two.');
  }
  return { delimiter: unescaped(delimiter), recordDelimiter: unescaped(recordDelimiter) };
}

export const textFormat = formatKind({
  name: 'text',
  keys: textKeys,
  resolve: resolveOptions,
  load: async () => (await import('./read.js')).readDelimited,
});
