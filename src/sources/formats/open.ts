/** Opens a file in whatever format and compression it has. A format's code is loaded only once a file needs it. */
import type { DeclaredColumn } from '../../model/declared-column.js';
import { addedValues, withConstants, type Occasion } from '../records/added-columns.js';
import { matchColumns } from '../records/columns.js';
import { joinEntries, type Entry } from '../records/entries.js';
import { checkLimit } from '../records/limits.js';
import { readHead, unpack } from '../records/unpack.js';
import type { FormatKind } from './descriptor.js';
import { badFile, type FileToRead, type Records } from './format.js';
import { DEFAULT_FORMAT, FORMATS } from './kinds.js';
import { formatOf, strayOptions } from './options.js';

/** These files would be misread as CSV, or fail with a message that misleads. */
const UNREADABLE = /\.(xls|xlsb|ods|bz2|xz|7z|rar|tar|tgz|pdf)(\.gz)?$/i;

const ZIP = /^504b(0304|0506)/;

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
  return records;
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
  const plain = { ...file, path: await unpack(file) };
  const isWorkbook = formatOf(file.options, file.name)?.isZip && !/\.zip$/i.test(file.name);
  if (isWorkbook || !ZIP.test(readHead(plain.path, 4).toString('hex'))) return open(plain);

  const entries: Entry[] = [];
  for (const { entry, path } of await (await import('../records/zip.js')).unzip(plain)) {
    const name = `${file.name}/${entry}`;
    if (/^1f8b|^28b52ffd|^504b0304/.test(readHead(path, 4).toString('hex')) && !formatOf({}, entry)?.isZip)
      throw badFile(name, 'is packed a second time', 'Deliver plain files in the zip.');
    const records = await open({ ...file, name, path });
    // Joined with the others, a column that this entry lacks would pass for NULLs.
    matchColumns(name, records, { ...file.expected, declared: columns });
    entries.push({ entry, records });
  }
  return joinEntries(file.name, entries);
}
