/** Delimited and fixed-width text. The file is cut into records first, and DuckDB then cuts those into fields. */
import { open } from 'node:fs/promises';
import { pathLiteral } from '../../engines/duckdb/relation.js';
import { NO_RECORDS, textColumns, type FileToRead, type Records } from '../formats/format.js';
import { readStart, readText } from './decode.js';
import { cleansed, Frame, needsFrame, type Line } from './frame.js';
import { soundLastLine, totalsNotes } from './last-line.js';
import { checkLimit } from './limits.js';
import { LineSplitter } from './line-splitter.js';
import { nullIfAny, nullValuesOf } from './null-values.js';
import { spool, type Spooled } from './spool.js';

/** SQL that finds fields in the text `t`. */
interface FieldSql {
  readonly names: readonly string[];
  /** Worked out once for each record, as `f`. */
  readonly shared: string;
  readonly fields: readonly string[];
  readonly problem: string;
}

function splitterFor({ options }: FileToRead): LineSplitter {
  return new LineSplitter(options.recordDelimiter, options.comment);
}

/** The file's records in batches, without blank lines and comments. */
export async function* readLines(file: FileToRead): AsyncGenerator<Line[]> {
  const splitter = splitterFor(file);
  for await (const text of readText(file)) {
    yield splitter.push(text, false);
    checkLimit(file.name, 'record', splitter.pending);
  }
  yield splitter.push('', true);
}

async function firstLines(file: FileToRead, wanted: number): Promise<{ lines: Line[]; encoding: string }> {
  for (let bytes = 1 << 14; ; bytes *= 8) {
    const { text, whole, encoding } = await readStart(file, bytes);
    const splitter = splitterFor(file);
    const lines = splitter.push(text, whole);
    if (whole || lines.length >= wanted) return { lines: lines.slice(0, wanted), encoding };
    checkLimit(file.name, 'record', splitter.pending);
  }
}

/** Trims a field and takes off one pair of quotes. Few fields need that, and a look at their ends is cheaper. */
export function cleaned(field: string, { options }: FileToRead): string {
  const bare = String.raw`regexp_replace(trim(${field}, ' ${'\t'}'), '^"\s*(.*?)\s*"$', '\1', 's')`;
  const value = `case when ${field} >= '#' and not suffix(${field}, ' ') and not suffix(${field}, '\t') then ${field}
    when contains(${field}, '"') or contains(${field}, '\t') then nullif(${bare}, '') else nullif(trim(${field}), '') end`;
  return nullIfAny(value, nullValuesOf(options));
}

/** Rewrites the data as lines of UTF-8 for the fast path, unless a record could not be told apart there. */
async function asPlainLines(file: FileToRead, data: AsyncIterable<Line[]>): Promise<string | undefined> {
  const path = file.scratch.file('txt');
  const handle = await open(path, 'w');
  try {
    for await (const batch of data) {
      const texts = await cleansed(file, batch);
      if (texts.some((text) => /[\r\n]|^\s*$/.test(text) || text.endsWith('\x1e'))) return undefined;
      if (texts.length > 0) await handle.appendFile(`${texts.join('\n')}\n`);
    }
    return path;
  } finally {
    await handle.close();
  }
}

/** Reads the records below the first `above`, with fields found by the SQL that `fieldSqlFor` gives. */
export async function readRecords(
  file: FileToRead,
  above: number,
  fieldSqlFor: (above: Line[]) => Promise<FieldSql>,
): Promise<Records> {
  const { options } = file;
  const { lines, encoding } = await firstLines(file, above + 1);
  let frame = new Frame(file, above);
  if (lines.length === 0)
    return frame
      .data([])
      .next()
      .then(() => NO_RECORDS);
  const heading = lines.slice(0, above);
  const { names, shared, fields, problem } = await fieldSqlFor(heading);
  const cut = (sql: string): string =>
    `select *, ${problem} as problem, ${fields.map((field, i) => `${field} as r${i}`).join(', ')}
      from (select *, ${shared} as f from (${sql}))`;
  const items = names.map((_, i) => `${cleaned(`r${i}`, file)} as c${i}`).join(', ');

  async function* rows(): AsyncGenerator<Spooled[]> {
    frame = new Frame(file, above);
    for await (const batch of frame.data(readLines(file))) {
      const texts = await cleansed(file, batch);
      yield batch.map(({ line, text }, i) => ({
        _line: line,
        _record: text,
        t: texts[i] === text ? undefined : texts[i],
      }));
    }
  }
  const isPlain = encoding === 'utf-8' && options.recordDelimiter === undefined && !needsFrame(file);
  const plain = isPlain ? file.path : await asPlainLines(file, frame.data(readLines(file)));
  const lastLine = plain && soundLastLine(plain);
  // Each line is read as one field. One that holds this delimiter fails, and takes the slow path.
  const direct = `from read_csv(${pathLiteral(plain ?? '')}, auto_detect = false, hive_partitioning = false,
    compression = 'none', strict_mode = true, header = false, skip = ${isPlain ? (heading.at(-1)?.line ?? 0) : 0},
    delim = '\x1e', quote = '', escape = '', columns = {t: 'varchar'}) where t >= '!' or ltrim(t) <> ''`;
  return {
    columns: textColumns(names),
    fastPath: lastLine ? `select ${items} from (${cut(direct)}) where coalesce(error(problem), true)` : undefined,
    slowPath: async () => {
      const query = await spool(file, rows());
      const sql = `select _line, _record, coalesce(t, _record) as t from (${query({ t: 'varchar' })})`;
      return `select _line, _record, problem as _problem, ${items} from (${cut(sql)})`;
    },
    notes: () => totalsNotes(file.name, frame.last?.text ?? lastLine),
    dropped: () => frame.dropped,
    heading: heading.map(({ text }) => text).join('\n'),
  };
}
