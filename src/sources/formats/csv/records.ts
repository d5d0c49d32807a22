/**
 * Splits CSV text into records. DuckDB reads sound files; this reads the rest, because it can tell each record's line
 * and original text, and go on after a broken one. The two must agree on every sound file, which a property test checks.
 */
import { LIMITS } from '../../records/limits.js';
import { lineBreaks } from '../../records/line-splitter.js';

export interface Dialect {
  readonly delimiter: string;
  /** Empty if nothing is quoted. */
  readonly quote: string;
  readonly escape: string;
  readonly nullValue?: string;
  readonly comment?: string;
}

export interface CsvRecord {
  /** Where it starts, counted from 1. */
  readonly line: number;
  readonly text: string;
  readonly fields: readonly (string | null)[];
  readonly problem?: string;
}

/** A quote that is still open after so many characters is taken for a stray one. */
const MAX_RECORD = LIMITS.record.max;

type Scanned = { end: number; fields: (string | null)[] } | { problem: string } | 'more';

/** Takes text in chunks of any size, and gives its records. */
export class CsvSplitter {
  private buffer = '';
  /** The line on which the unread text starts. */
  private line = 1;
  private readonly lineEnd = /[\r\n]/g;

  constructor(private readonly dialect: Dialect) {}

  get pending(): number {
    return this.buffer.length;
  }

  /** The records that this chunk completes. Blank lines are none. */
  *push(chunk: string, last: boolean): Generator<CsvRecord> {
    const text = this.buffer + chunk;
    let start = 0;
    while (start < text.length) {
      let end = this.endOfLine(text, start);
      const first = text.slice(start, end);
      const isComment = this.dialect.comment !== undefined && first.startsWith(this.dialect.comment);
      const quoted = !isComment && this.dialect.quote !== '' && first.includes(this.dialect.quote);
      const scanned: Scanned = quoted
        ? this.scan(text, start, last)
        : { end, fields: first.split(this.dialect.delimiter).map(this.unquoted) };
      if (scanned === 'more') break;
      // Only the first line of a broken record is given up, so one stray quote cannot swallow the rest of the file.
      if ('end' in scanned) end = scanned.end;
      // A carriage return at the very end may be half of a CRLF.
      if (!last && end >= text.length - (text[end] === '\r' ? 1 : 0)) break;
      const record = text.slice(start, end);
      if ('problem' in scanned) yield { line: this.line, text: record, fields: [], problem: scanned.problem };
      else if (!isComment && (scanned.fields.length > 1 || record.trim() !== ''))
        yield { line: this.line, text: record, fields: scanned.fields };
      this.line += 1 + (record.length > first.length ? lineBreaks(record) : 0);
      start = end + (text.startsWith('\r\n', end) ? 2 : 1);
    }
    this.buffer = text.slice(start);
  }

  private readonly unquoted = (field: string): string | null =>
    field === '' || field === this.dialect.nullValue ? null : field;

  private endOfLine(text: string, from: number): number {
    this.lineEnd.lastIndex = from;
    return this.lineEnd.exec(text)?.index ?? text.length;
  }

  private scan(text: string, start: number, last: boolean): Scanned {
    const { delimiter, quote, escape } = this.dialect;
    const endsField = (at: number): boolean =>
      at >= text.length || text[at] === delimiter || text[at] === '\n' || text[at] === '\r';
    const fields: (string | null)[] = [];
    for (let at = start; ; at++) {
      const opening = text[at] === ' ' && delimiter !== ' ' ? at + 1 : at;
      if (text[opening] === quote) {
        let [value, from] = ['', opening + 1];
        for (at = from; ; at++) {
          if (at >= text.length) return last || at - start > MAX_RECORD ? { problem: 'a quote is not closed' } : 'more';
          if (text[at] === escape && (text[at + 1] === quote || text[at + 1] === escape)) {
            value += text.slice(from, at);
            from = ++at;
          } else if (text[at] === quote) {
            // As DuckDB has it, "a" "b" is one field, with the spaces but not the quotes between its pieces.
            let next = at + 1;
            while (text[next] === ' ' && delimiter !== ' ') next++;
            if (text[next] !== quote) break;
            value += text.slice(from, at) + text.slice(at + 1, next);
            [at, from] = [next, next + 1];
          }
        }
        fields.push(value + text.slice(from, at++));
        while (text[at] === ' ' && delimiter !== ' ') at++;
        if (!endsField(at)) return { problem: 'text follows a closing quote' };
      } else {
        const from = at;
        while (!endsField(at)) at++;
        fields.push(this.unquoted(text.slice(from, at)));
      }
      if (text[at] !== delimiter) return { end: at, fields };
    }
  }
}
