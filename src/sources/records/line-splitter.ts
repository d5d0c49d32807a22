import type { Line } from './frame.js';

/** Splits text at a delimiter, or at any line end. Blank records are none, but they are counted as lines. */
export class LineSplitter {
  private rest = '';
  private line = 0;

  constructor(
    private readonly delimiter?: string,
    private readonly comment?: string,
  ) {}

  get pending(): number {
    return this.rest.length;
  }

  /** The records that this chunk completes. */
  push(chunk: string, last: boolean): Line[] {
    let text = this.rest + chunk;
    // A carriage return at the very end may be half of a CRLF.
    const held = !last && this.delimiter === undefined && text.endsWith('\r') ? '\r' : '';
    if (held) text = text.slice(0, -1);
    const pieces = text.split(this.delimiter ?? (text.includes('\r') ? /\r\n?|\n/ : '\n'));
    const tail = pieces.pop() ?? '';
    // Editors end a file with a line end, whatever its records end with.
    if (last) pieces.push(tail.replace(/\r?\n$/, ''));
    this.rest = last ? '' : tail + held;
    const lines: Line[] = [];
    for (const piece of pieces) {
      this.line++;
      if (/[^ ]/.test(piece) && !(this.comment && piece.startsWith(this.comment)))
        lines.push({ line: this.line, text: piece });
    }
    return lines;
  }
}

/** How many line ends of any kind the text has. */
export function lineBreaks(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
