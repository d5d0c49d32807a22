/** The binary workbooks of Excel 97 to 2003, which SheetJS reads. They hold every number as a double, so it loses nothing. */
import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { read, utils, type CellObject, type WorkBook } from '@e965/xlsx';
import { messageOf } from '../../../common/errors.js';
import { asDamage, checkLimit } from '../../records/limits.js';
import { badFile, type FileToRead, type Records } from '../format.js';
import { meaningOf, numberCell, type Cell } from '../xlsx/cells.js';
import type { XlsxOptions } from '../xlsx/keys.js';
import { isCompoundFile, readWorkbook } from '../xlsx/sheet.js';

function cellOf(cell: CellObject | undefined, calendar: 1900 | 1904): Cell | undefined {
  if (cell?.v === undefined || cell.v === '') return undefined;
  if (cell.t === 'n') return numberCell(String(cell.v), meaningOf(String(cell.z ?? '')), calendar);
  return { kind: 'text', text: cell.t === 'e' ? utils.format_cell(cell) : String(cell.v) };
}

async function parse({ name, path }: FileToRead): Promise<WorkBook> {
  checkLimit(name, 'workbook', statSync(path).size);
  const bytes = await readFile(path);
  try {
    return read(bytes, { dense: true, cellNF: true, cellText: false, cellFormula: false });
  } catch (error) {
    if (/password|encrypt/i.test(messageOf(error)))
      throw badFile(name, 'has a password', 'Save it without one.', error);
    throw asDamage(name, 'xls', error);
  }
}

/** Reads one sheet of an `.xls` file. */
export async function readXls(file: FileToRead<XlsxOptions>): Promise<Records> {
  // Many programs call their text or HTML an .xls, and SheetJS would guess at the values in those.
  if (!isCompoundFile(file.path))
    throw badFile(
      file.name,
      'is not a workbook of Excel 97 to 2003',
      'Say what it is with read.format, such as csv or xlsx.',
    );
  const book = await parse(file);
  const calendar = book.Workbook?.WBProps?.date1904 ? 1904 : 1900;
  return readWorkbook(file, {
    names: book.SheetNames,
    sheet: async (name) => {
      const { '!data': data = [], '!merges': merges = [] } = book.Sheets[name] ?? {};
      return { rows: data.map((cells) => cells.map((cell) => cellOf(cell, calendar))), merges };
    },
  });
}
