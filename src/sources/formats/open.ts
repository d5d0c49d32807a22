/** Opens a file in whatever format and compression it has. A format's code is loaded only once a file needs it. */
import { HeadraceError } from '../../common/errors.js';
import type { DeclaredColumn } from '../../model/declared-column.js';
import { addedValues, withConstants, type Occasion } from '../records/added-columns.js';
import { archiveKind, unpackEntries } from '../records/archive.js';
import { matchColumns } from '../records/columns.js';
import { joinEntries, type Entry } from '../records/entries.js';
import { checkLimit } from '../records/limits.js';
import { isCompressed, readHead, unpack } from '../records/unpack.js';
import type { FormatKind } from './descriptor.js';
import { badFile, type FileToRead, type Records } from './format.js';
import { DEFAULT_FORMAT, FORMATS } from './kinds.js';
import { formatOf, strayOptions } from './options.js';

/** These files would be misread as CSV, or fail with a message that misleads. */
const UNREADABLE = /\.(xlsb|ods|xz|7z|rar|pdf)(\.gz)?$/i;

/** What `read.format` says, or else the file's name and its first bytes. */
function detectFormat({ name, path, options }: FileToRead): FormatKind {
  const named = formatOf(options, name);
  if (named && options.format) return named;
  const unreadable = UNREADABLE.exec(name)?.[1];
  if (unreadable) {
    const hint = 'Deliver it in another format, or keep it with read.format: raw.';
    throw badFile(name, `is a ${unreadable} file, which Headrace cannot read`, hint);
  }
  const head = readHead(path, 8).toString('latin1');
  const signed = FORMATS.find(({ signatures = [] }) => signatures.some((signature) => head.startsWith(signature)));
  return signed?.hasCertainSignature ? signed : (named ?? signed ?? DEFAULT_FORMAT);
}

async function openPlain(file: FileToRead): Promise<Records> {
  const format = detectFormat(file);
  const [stray] = strayOptions(format, file.options);
  if (stray)
    throw badFile(
      file.name,
      `is read as ${format.name}, where read.${stray} has no meaning`,
      'Set read.format, or remove it.',
    );
  if (!format.load) throw new Error(`${format.name} files are stored without being opened.`);
  const read = await format.load();
  const records = await read(file);
  checkLimit(file.name, 'columns', records.columns.length);
  return { ...records, settings: Object.keys(format.keys) };
}

/** Opens a file that may still be compressed. `columns` are all of the table's, with those that are added to the file's own. */
export async function openRecords(
  file: FileToRead,
  columns: readonly DeclaredColumn[],
  occasion: Occasion,
): Promise<Records> {
  const open = async (one: FileToRead): Promise<Records> => {
    const records = await openPlain(one);
    if (records.columns.length === 0) return records;
    const added = addedValues(columns, file.name, records.heading ?? '', occasion);
    return withConstants(one.name, records, added);
  };
  const openEntry = async (entry: FileToRead): Promise<Records> => {
    try {
      const records = await open(entry);
      // Joined with the others, a column that this entry lacks would pass for NULLs.
      matchColumns(entry.name, records, { ...file.expected, declared: columns });
      return records;
    } catch (error) {
      if (!(error instanceof HeadraceError) || !['BAD_FILE', 'MISSING_COLUMN'].includes(error.code)) throw error;
      const hint = `${error.hint} If this entry is not data, leave it out with read.entries.`;
      throw new HeadraceError(error.code, { message: error.message, hint, cause: error });
    }
  };
  const plain = { ...file, path: await unpack(file) };
  const isWorkbook = formatOf(file.options, file.name)?.isZip && !/\.zip$/i.test(file.name);
  const kind = archiveKind(plain.path);
  if (!kind || (kind === 'zip' && isWorkbook)) return open(plain);

  const entries: Entry[] = [];
  for (const { entry, path } of await unpackEntries(plain, kind)) {
    const name = `${file.name}/${entry}`;
    if (isCompressed(path) || (archiveKind(path) && !formatOf({}, entry)?.isZip))
      throw badFile(
        name,
        'is packed a second time',
        'Deliver plain files in the archive, or leave it out with read.entries.',
      );
    const records = await openEntry({ ...file, name, path });
    entries.push({ entry, records });
  }
  return joinEntries(file.name, entries);
}
