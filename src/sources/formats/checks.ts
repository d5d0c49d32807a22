/** Checks of `read` settings that several formats share. */
import type { ReadSurroundings } from './descriptor.js';

const CONTROL_CHARACTERS: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r' };

/** Turns `\t`, `\xNN` and the like into their characters, since YAML's single quotes do not. */
export function unescaped(written: string | undefined): string | undefined {
  return written?.replace(
    /\\([tnr]|x[\da-fA-F]{2}|u[\da-fA-F]{4})/g,
    (_, code: string) => CONTROL_CHARACTERS[code] ?? String.fromCharCode(parseInt(code.slice(1), 16)),
  );
}

/** Reports a table whose columns are named neither by a header nor by its definition. */
export function checkColumnsAreNamed(hasHeader: boolean, { site, declaresColumns }: ReadSurroundings): void {
  if (!hasHeader && !declaresColumns)
    site.at('header').report('Without a header, nothing names the columns.', 'Declare them, in order, under columns.');
}
