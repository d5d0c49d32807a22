import { literal } from '../../../common/sql.js';
import { count } from '../../../common/words.js';
import { pathLiteral } from '../../../engines/duckdb/relation.js';
import { readText } from '../../records/decode.js';
import { Frame, needsFrame } from '../../records/frame.js';
import { checkLimit } from '../../records/limits.js';
import { spool, type Spooled } from '../../records/spool.js';
import { textColumns, type FileToRead, type Records } from '../format.js';
import { isBlank, readLayout, type CsvLayout } from './header.js';
import type { CsvOptions } from './keys.js';
import { CsvSplitter, type CsvRecord, type Dialect } from './records.js';

/** Nothing is left to DuckDB's sniffer, which is slow on small files and can drop leading rows. */
function fastQuery(file: FileToRead<CsvOptions>, { plain, dialect, names, above }: CsvLayout): string | undefined {
  const { delimiter, quote, escape, nullValue } = dialect;
  // With one column, DuckDB cannot tell a blank line from a NULL.
  if (!plain || needsFrame(file) || !/^[\t!-~]*$/.test(delimiter + quote + escape) || names.length < 2)
    return undefined;
  const columns = names.map((_, i) => `c${i}`);
  const rows = `from read_csv(${pathLiteral(file.path)}, auto_detect = false, hive_partitioning = false,
    compression = 'none', strict_mode = true, allow_quoted_nulls = false, header = ${above.length > 0},
    delim = ${literal(delimiter)}, quote = ${literal(quote)}, escape = ${literal(quote && escape)},
    columns = {${columns.map((name) => `${name}: 'varchar'`).join(', ')}}`;
  // A row of NULLs may be an empty row, which the slow path can tell.
  const isFilled = `coalesce(${columns.join(', ')}) is not null`;
  return nullValue === undefined
    ? `${rows}) where ${isFilled}`
    : `${rows}, nullstr = ['', ${literal(nullValue)}]) where case when ${isFilled} then true else error('empty') end`;
}

async function* records(file: FileToRead<CsvOptions>, dialect: Dialect): AsyncGenerator<CsvRecord[]> {
  const splitter = new CsvSplitter(dialect);
  for await (const text of readText(file)) {
    yield [...splitter.push(text, false)].filter((record) => !isBlank(record));
    // A quote may stay open for as long as a record before it is taken for a stray one.
    checkLimit(file.name, 'record', splitter.pending - (1 << 20));
  }
  yield [...splitter.push('', true)].filter((record) => !isBlank(record));
}

/** Splits the file here, so that every record has its line, its text and any flaw. */
async function slowQuery(
  file: FileToRead<CsvOptions>,
  { dialect, names }: CsvLayout,
  frame: Frame<CsvRecord>,
): Promise<string> {
  const width = names.length;
  const cleanse = file.options.cleanse && new RegExp(file.options.cleanse, 'g');
  const toRow = (record: CsvRecord): Spooled => {
    const text = cleanse ? record.text.replace(cleanse, '') : record.text;
    const [{ fields = [], problem } = {}] = text === record.text ? [record] : new CsvSplitter(dialect).push(text, true);
    const fits = fields.length === width || (fields.length > width && fields.slice(width).every((f) => f === null));
    const flaw = problem ?? (fits ? undefined : `has ${count(fields.length, 'field')} where ${width} are expected`);
    return { _line: record.line, _record: record.text, _problem: flaw, f: flaw === undefined ? fields : [] };
  };
  async function* rows(): AsyncGenerator<Spooled[]> {
    for await (const batch of frame.data(records(file, dialect))) yield batch.map(toRow);
  }
  const query = await spool(file, rows());
  const items = names.map((_, i) => `f[${i + 1}] as c${i}`);
  return `select _line, _record, _problem, ${items.join(', ')} from (${query({ f: 'varchar[]' })})`;
}

/** Reads a CSV file: with DuckDB alone if it is sound, and otherwise record by record. */
export async function readCsv(file: FileToRead<CsvOptions>): Promise<Records> {
  const layout = await readLayout(file);
  const frame = new Frame<CsvRecord>(file, layout.above.length);
  const { trim, nullValue = '', footerLines } = file.options;
  // A file without even a header has lost its footer too.
  if (layout.names.length === 0 && footerLines) await frame.data([]).next();
  const items = layout.names.map((_, i) => `nullif(nullif(trim(c${i}, ' \t'), ''), ${literal(nullValue)}) as c${i}`);
  const trimmed = (sql: string): string => (trim ? `select * replace (${items.join(', ')}) from (${sql})` : sql);
  const fastPath = fastQuery(file, layout);
  return {
    columns: textColumns(layout.names),
    fastPath: fastPath && trimmed(fastPath),
    slowPath: async () => trimmed(await slowQuery(file, layout, frame)),
    dropped: () => frame.dropped,
    heading: layout.above.map(({ text }) => text).join('\n'),
    regional: layout.dialect.delimiter === ';',
  };
}
