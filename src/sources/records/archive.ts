/** Tells zip and tar archives from other files, and unpacks the entries that a table asks for. */
import { abridge } from '../../common/words.js';
import { FilePattern } from '../../model/file-pattern.js';
import { badFile, type FileToRead } from '../formats/format.js';
import { readHead, type Unpacked } from './unpack.js';

/** Folders, and what an operating system leaves beside the files. */
const NO_DATA = /\/$|(^|\/)(__MACOSX\/|\._[^/]*$|\.DS_Store$|Thumbs\.db$)/;

/** The kind of archive that a file is, by its first bytes. */
export function archiveKind(path: string): 'zip' | 'tar' | undefined {
  const head = readHead(path, 264);
  if (/^504b(0304|0506)/.test(head.toString('hex', 0, 4))) return 'zip';
  return ['ustar\x000', 'ustar  '].includes(head.toString('latin1', 257)) ? 'tar' : undefined;
}

/** The data files of an archive. A pattern under `read.entries` that has no slash matches them in any folder. */
export async function unpackEntries(file: FileToRead, kind: 'zip' | 'tar'): Promise<Unpacked[]> {
  const { entries } = file.options;
  const pattern =
    entries === undefined ? undefined : new FilePattern(entries.includes('/') ? entries : `**/${entries}`);
  const others: string[] = [];
  const isWanted = (entry: string): boolean => {
    if (NO_DATA.test(entry)) return false;
    const matches = pattern?.matches(entry) ?? true;
    if (!matches) others.push(entry);
    return matches;
  };
  const unpack = kind === 'zip' ? (await import('./zip.js')).unzip : (await import('./tar.js')).untar;
  const unpacked = await unpack(file, isWanted);
  if (unpacked.length === 0 && others.length > 0)
    throw badFile(file.name, `holds nothing that matches ${entries}, only ${abridge(others)}`, 'Correct read.entries.');
  return unpacked;
}
