import { readFileSync } from 'node:fs';
import { HeadraceError, messageOf, systemCode } from '../../common/errors.js';
import { displayPath } from '../problems.js';

/** Reads a definition or a query as editors save it: UTF-8 or, with a byte-order mark, UTF-16; any line ends. */
export function readTextFile(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (cause) {
    const problem = systemCode(cause) === 'ENOENT' ? 'does not exist' : `cannot be read (${messageOf(cause)})`;
    const hint = 'Paths are relative to the definition that names them.';
    throw new HeadraceError('BAD_DEFINITION', { message: `${displayPath(file)} ${problem}.`, hint, cause });
  }
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.subarray(0, 2).toString('hex')] ?? 'utf-8';
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  const garbled = text.search(/[\uFFFD\0]/);
  if (garbled < 0) return text;
  const message = `Line ${lineAt(text, garbled)} of ${displayPath(file)} is not UTF-8 text.`;
  throw new HeadraceError('BAD_DEFINITION', { message, hint: 'Save the file as UTF-8.' });
}

/** The line, counted from 1, that holds the character at `offset`. */
export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
