/** What the end of a file of lines says about reading it. */
import { readTail } from './unpack.js';

/** Half of the longest line that DuckDB reads. */
const MAX_LAST_LINE = 1_000_000;
const DOS_END_MARK = '\x1a';
const TOTALS = /^[\s",;|]*((grand |sub-?)?totals?|sum|summe|gesamt(summe)?|totalt|totale|totaal)\b[^\p{L}]*\d/iu;

/**
 * The last line of a UTF-8 file, unless DuckDB cannot be trusted with it. DuckDB fails at any other line that is too
 * long, but leaves out a last one without a word. It also takes the end mark of DOS for data.
 */
export function soundLastLine(path: string, bytes = 4096): string | undefined {
  const tail = readTail(path, bytes);
  const end = tail.findLastIndex((byte) => byte !== 0x0a && byte !== 0x0d) + 1;
  const text = tail.toString('utf8', 0, end);
  if (text.endsWith(DOS_END_MARK)) return undefined;
  const start = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1;
  if (start > 0 || tail.length < bytes) return text.slice(start);
  return bytes < MAX_LAST_LINE ? soundLastLine(path, MAX_LAST_LINE) : undefined;
}

/** A note if the last record of the data looks like a sum of the others. */
export function totalsNotes(name: string, lastRecord = ''): string[] {
  if (!TOTALS.test(lastRecord)) return [];
  const shown = JSON.stringify(lastRecord.slice(0, 60));
  return [`${name} ends with ${shown}, which may be a row of totals. If it is, leave it out with read.footerLines.`];
}
