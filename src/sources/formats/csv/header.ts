/** Looks at the start of a CSV file for its delimiter, its title and its column names. */
import { readStart } from '../../records/decode.js';
import { columnNames, declaredNames, isEmptyRow, titleRows } from '../../records/header.js';
import { checkLimit } from '../../records/limits.js';
import { badFile, type FileToRead } from '../format.js';
import type { CsvOptions } from './keys.js';
import { CsvSplitter, type CsvRecord, type Dialect } from './records.js';

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_RECORDS = 50;

export interface CsvLayout {
  readonly dialect: Dialect;
  readonly names: readonly string[];
  /** The records before the data, the header among them. */
  readonly above: readonly CsvRecord[];
  /** Whether it is UTF-8 with nothing above the data but a header of its own width. */
  readonly plain: boolean;
}

interface Sample {
  readonly delimiter: string;
  readonly above: readonly CsvRecord[];
  /** From the header on. */
  readonly rest: readonly CsvRecord[];
}

/** The delimiter that splits the header, and if several do, the one that splits most records in the same way. */
function detectDelimiter(file: FileToRead<CsvOptions>, sample: (delimiter: string) => Sample): string {
  const { name, options } = file;
  const possible = DELIMITERS.map(sample).flatMap(({ delimiter, above, rest }) => {
    const width = options.header === false ? declaredNames(file).length : (rest[0]?.fields.length ?? 0);
    const fits = rest.filter(({ fields }) => fields.length === width).length;
    return width > 1 ? [{ delimiter, fits, titled: above.length > 0 }] : [];
  });
  // A header on the first line that most rows agree with is not given up for a supposed title.
  const sound = possible.filter(({ titled, fits }) => !titled && fits > 1);
  const [best, second] = (sound.length > 0 ? sound : possible).sort((a, b) => b.fits - a.fits);
  if (!best || best.fits === 0) return /\.tsv(\.\w+)?$/i.test(name) ? '\t' : ',';
  if (best.fits !== second?.fits) return best.delimiter;
  const both = [best, second].map(({ delimiter }) => JSON.stringify(delimiter)).join(' or by ');
  throw badFile(name, `could be delimited by ${both}`, 'Say which with read.delimiter.');
}

/** Works out the layout from the first `bytes`, and reads further if they hold too few records. */
export async function readLayout(file: FileToRead<CsvOptions>, bytes = 1 << 14): Promise<CsvLayout> {
  const { name, options } = file;
  const { text, whole, encoding } = await readStart(file, bytes);
  const { quote = '"', escape = quote, comment, nullValue } = options;
  // Excel's way to name the delimiter.
  const stated = /^"?sep=(.)"?[,;\t]*[\r\n]/i.exec(text)?.[1];
  const skipped = stated === undefined ? 0 : 1;

  const sample = (delimiter: string): Sample => {
    const records: CsvRecord[] = [];
    const most = SAMPLE_RECORDS + (options.skipLines ?? 0);
    for (const record of new CsvSplitter({ delimiter, quote, escape, comment }).push(text, whole))
      if (!isBlank(record) && records.push(record) === most) break;
    const cells = records.slice(skipped).map(({ fields }) => fields);
    const rest = records.splice(skipped + titleRows(cells, file));
    return { delimiter, above: records, rest };
  };
  const { delimiter, above, rest } = sample(options.delimiter ?? stated ?? detectDelimiter(file, sample));
  if (rest.length < 3 && !whole) {
    if (rest.length === 0) checkLimit(name, 'record', text.length);
    if (bytes < 1 << 26) return readLayout(file, bytes * 16);
  }
  const dialect = { delimiter, quote, escape, comment, nullValue };
  const [first, ...below] = rest;
  const plain = encoding === 'utf-8' && above.length === 0;
  if (options.header === false && (first ?? above[0])) return { dialect, names: declaredNames(file), above, plain };
  if (!first) return { dialect, names: [], above, plain };

  if (first.text.includes('\0'))
    throw badFile(name, 'does not start with a line of text', 'Set read.encoding or read.format.');
  if (first.problem)
    throw badFile(name, `has a header in which ${first.problem}`, 'Correct it, or set read.delimiter or read.quote.');
  const names = columnNames(
    file,
    first.fields,
    below.map(({ fields }) => fields),
  );
  const usual = first.line === 1 && names.length === first.fields.length && !/[\uFFFD\r\n]/.test(first.text);
  return { dialect, names, above: [...above, first], plain: plain && usual };
}

/** A line of nothing but delimiters is how a spreadsheet saves an empty row. */
export function isBlank({ fields, text, problem }: CsvRecord): boolean {
  return problem === undefined && text.length < fields.length && isEmptyRow(fields);
}
