/** One sheet of an Excel workbook. It is the one format that is held in memory. */
import { readFile } from 'node:fs/promises';
import { unzipSync, zipSync } from 'fflate';
import readWorkbook from 'read-excel-file/node';
import { abridge, suggest } from '../../../common/words.js';
import { Frame } from '../../records/frame.js';
import { columnNames, declaredNames, isEmptyRow, titleRows } from '../../records/header.js';
import { asDamage, checkLimit } from '../../records/limits.js';
import { spool, type Spooled } from '../../records/spool.js';
import { badFile, NO_RECORDS, type FileToRead, type Records } from '../format.js';
import type { XlsxOptions } from './keys.js';

/** A number cell. Excel holds a double, and writes more digits than it takes to tell which. */
class Numeral {
  readonly text: string;

  constructor(written: string) {
    this.text = /^-?\d+$/.test(written) || Number.isNaN(Number(written)) ? written : String(Number(written));
  }
}

function cellText(cell: unknown): string | null {
  if (cell instanceof Numeral) return cell.text;
  if (!(cell instanceof Date))
    return typeof cell === 'string' || typeof cell === 'boolean' ? String(cell) || null : null;
  // A day is a fraction in the file, so a whole second may come out a millisecond off.
  const nearest = Math.round(cell.getTime() / 1000) * 1000;
  const moment = new Date(Math.abs(nearest - cell.getTime()) <= 1 ? nearest : cell)
    .toISOString()
    .replace(/(\.000)?Z$/, '');
  return moment.startsWith('1899-12-3')
    ? moment.slice(11)
    : moment.replace('T00:00:00', (time) => (moment.endsWith(time) ? '' : time));
}

/** The workbook's XML, within the limit. The library would give NULL for a cell such as #DIV/0!, so those become text. */
async function prepared({ name, path }: FileToRead<XlsxOptions>): Promise<Buffer> {
  let bytes = 0;
  const parts = unzipSync(await readFile(path), {
    filter: (part) => {
      if (!/\.(xml|rels)$/.test(part.name)) return false;
      checkLimit(name, 'workbook', (bytes += part.originalSize));
      return true;
    },
  });
  for (const [part, content] of Object.entries(parts)) {
    const xml = Buffer.from(content.buffer, content.byteOffset, content.length);
    if (xml.includes(' t="e"'))
      parts[part] = Buffer.from(xml.toString('latin1').replace(/(<(?:\w+:)?c\b[^>]* t=)"e"/g, '$1"str"'), 'latin1');
  }
  return Buffer.from(zipSync(parts, { level: 0 }).buffer);
}

async function sheetOf(file: FileToRead<XlsxOptions>): Promise<unknown[][]> {
  const { name, options } = file;
  const sheets = await prepared(file)
    .then((bytes) => readWorkbook(bytes, { trim: false, parseNumber: (text) => new Numeral(text) }))
    .catch((error: unknown) => Promise.reject(asDamage(name, 'xlsx', error) as Error));
  const chosen = sheets.filter(({ sheet, data }) =>
    options.sheet === undefined ? data.length > 0 : sheet === options.sheet,
  );
  const names = sheets.map(({ sheet }) => sheet);
  if (chosen.length > 1) throw badFile(name, `has several sheets: ${abridge(names, 20)}`, 'Say which with read.sheet.');
  if (options.sheet !== undefined && chosen.length === 0)
    throw badFile(name, `has no sheet "${options.sheet}"`, suggest(options.sheet, names));
  return chosen[0]?.data ?? [];
}

/** Reads the chosen sheet, with every cell as text. */
export async function readXlsx(file: FileToRead<XlsxOptions>): Promise<Records> {
  const { header = true, nullValue } = file.options;
  const rows = (await sheetOf(file))
    .map((given, i) => {
      const cells = given.map(cellText);
      return { line: i + 1, given, cells, text: cells.join('\t').trimEnd() };
    })
    .filter(({ cells }) => !isEmptyRow(cells));
  const table = rows.map(({ cells }) => cells);
  const title = titleRows(table, file);
  const above = title + Number(header);
  const names = header ? columnNames(file, table[title] ?? [], table.slice(above)) : declaredNames(file);
  if (names.length === 0) return NO_RECORDS;

  const typed = new Set<number>();
  async function* batches(): AsyncGenerator<Spooled[]> {
    for await (const data of new Frame<(typeof rows)[number]>(file, above).data([rows])) {
      for (let at = 0; at < data.length; at += 4096) {
        yield data.slice(at, at + 4096).map(({ line, given, cells, text }) => {
          for (const [i, cell] of given.entries()) if (cell instanceof Numeral) typed.add(i);
          const _problem = isEmptyRow(cells.slice(names.length)) ? undefined : 'has a value beyond the last column';
          return { _line: line, _record: text, _problem, f: cells.map((cell) => (cell === nullValue ? null : cell)) };
        });
      }
    }
  }
  const query = await spool(file, batches());
  const items = names.map((_, i) => `f[${i + 1}] as c${i}`).join(', ');
  return {
    columns: names.map((name, i) => ({ name, type: 'string', untyped: true, standard: typed.has(i) })),
    slowPath: async () => `select _line, _record, _problem, ${items} from (${query({ f: 'varchar[]' })})`,
    heading: rows
      .slice(0, above)
      .map(({ text }) => text)
      .join('\n'),
  };
}
