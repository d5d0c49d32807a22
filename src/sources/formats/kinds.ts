/** Opens a file in whatever format and packing it has. A format's code is loaded only once a file needs it. */
import type { DeclaredColumn } from '../../model/declared-column.js';
import { addedValues, hiveValues, withConstants, type Occasion } from '../records/added-columns.js';
import { matchColumns } from '../records/columns.js';
import { joinEntries, type Entry } from '../records/entries.js';
import { checkLimit } from '../records/limits.js';
import { readHead, unpack } from '../records/unpack.js';
import { readCsv } from './csv/read.js';
import { badFile, NO_RECORDS, type FileToRead, type Format, type Records } from './format.js';
import { formatOfName, strayOptions, type FormatName } from './options.js';
import { readParquetFile } from './parquet/read.js';

const FORMATS: Record<Exclude<FormatName, 'raw'>, () => Promise<Format>> = {
  csv: async () => readCsv,
  parquet: async () => readParquetFile,
  hive: async () => readParquetFile,
  // `fetchDelta` has made plain Parquet of it.
  delta: async () => readParquetFile,
  text: async () => (await import('./text/read.js')).readDelimited,
  fixed: async () => (await import('./text/read.js')).readFixed,
  json: async () => (await import('./json/read.js')).readJson,
  xml: async () => (await import('./xml/read.js')).readXml,
  avro: async () => (await import('./avro/read.js')).readAvro,
  xlsx: async () => (await import('./xlsx/read.js')).readXlsx,
  cobol: async () => (await import('./cobol/read.js')).readCobol,
  orc: async () => (await import('./python/read.js')).throughPython('orc'),
  sas: async () => (await import('./python/read.js')).throughPython('sas'),
};

/** For files whose names say nothing. */
const SIGNATURES: [string, FormatName][] = [
  ['PAR1\x15', 'parquet'],
  ['Obj\x01', 'avro'],
  ['<?xml', 'xml'],
  ['{"', 'json'],
  ['[{"', 'json'],
];

/** These would be misread as CSV, or fail with a message that misleads. */
const UNREADABLE = /\.(xls|xlsb|ods|bz2|xz|7z|rar|tar|tgz|pdf)(\.gz)?$/i;

const ZIP = /^504b(0304|0506)/;

async function openPlain(file: FileToRead): Promise<Records> {
  const { name, path, options } = file;
  const head = readHead(path, 8).toString('latin1');
  const other = options.format ? undefined : UNREADABLE.exec(name)?.[1];
  if (other)
    throw badFile(
      name,
      `is a ${other} file, which Headrace cannot read`,
      'Deliver it in another format, or keep it with read.format: raw.',
    );
  const signed = SIGNATURES.find(([signature]) => head.startsWith(signature))?.[1];
  const format = options.format ?? (signed === 'parquet' ? signed : (formatOfName(name) ?? signed ?? 'csv'));
  const [stray] = strayOptions(format, options);
  if (stray)
    throw badFile(name, `is read as ${format}, where read.${stray} has no meaning`, 'Set read.format, or remove it.');
  // Spark leaves these for a partition without rows.
  if (format === 'hive' && head === '') return NO_RECORDS;
  const records = await (await FORMATS[format as keyof typeof FORMATS]())(file);
  checkLimit(name, 'columns', records.columns.length);
  return records;
}

/** `file` may still be packed. `columns` are all of the table's, with those that are added to the file's own. */
export async function openRecords(
  file: FileToRead,
  columns: readonly DeclaredColumn[],
  occasion: Occasion,
): Promise<Records> {
  const open = async (one: FileToRead): Promise<Records> => {
    const records = await openPlain(one);
    if (records.columns.length === 0) return records;
    const hive = file.options.format === 'hive' ? hiveValues(file.name, records) : [];
    const added = addedValues(columns, file.name, records.heading ?? '', occasion);
    return withConstants(one.name, records, [...hive, ...added]);
  };
  const plain = { ...file, path: await unpack(file) };
  const isWorkbook = (file.options.format ?? formatOfName(file.name)) === 'xlsx' && !/\.zip$/i.test(file.name);
  if (isWorkbook || !ZIP.test(readHead(plain.path, 4).toString('hex'))) return open(plain);

  const entries: Entry[] = [];
  for (const { entry, path } of await (await import('../records/zip.js')).unzip(plain)) {
    const name = `${file.name}/${entry}`;
    if (/^1f8b|^28b52ffd|^504b0304/.test(readHead(path, 4).toString('hex')) && formatOfName(entry) !== 'xlsx')
      throw badFile(name, 'is packed a second time', 'Deliver plain files in the zip.');
    const records = await open({ ...file, name, path });
    // Joined with the others, a column that this entry lacks would pass for NULLs.
    matchColumns(name, records, { ...file.expected, declared: columns });
    entries.push({ entry, records });
  }
  return joinEntries(file.name, entries);
}
