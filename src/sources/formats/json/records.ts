/** Finds the records of a JSON document, and reads them without passing a number through a double. */
import type { Line } from '../../records/frame.js';
import { LIMITS } from '../../records/limits.js';
import { lineBreaks } from '../../records/line-splitter.js';
import { Leaf, type Struct, type Value } from '../../records/tree.js';

/** The text is not JSON at a place from which no record can be found again. */
export class BrokenDocument extends Error {}

/** A record is nested more deeply than the limit allows. */
export class TooDeep extends Error {}

const STRING = String.raw`"[^"\\]*(?:\\[^][^"\\]*)*"`;
const SINGLE_QUOTED = String.raw`'[^'\\]*(?:\\[^][^'\\]*)*'`;
const COMMENT = String.raw`//[^\n\r]*[\n\r]|/\*[^]*?\*/`;

/** Splits a document into the elements of its top-level array, or into its top-level values, in chunks of any size. */
export class JsonSplitter {
  private buffer = '';
  private scanned = 0;
  private line = 1;
  private depth = 0;
  private inArray = false;
  private readonly token: RegExp;

  constructor(lenient: boolean) {
    // A quote or slash on its own is the start of something that the next chunk completes.
    this.token = new RegExp(
      lenient ? `${STRING}|${SINGLE_QUOTED}|${COMMENT}|[[\\]{},"'/]` : `${STRING}|[[\\]{},"]`,
      'g',
    );
  }

  get pending(): number {
    return this.buffer.length;
  }

  /** The records that this chunk completes. */
  push(chunk: string, last: boolean): Line[] {
    const text = this.buffer + chunk + (last ? '\n' : '');
    const found: Line[] = [];
    let start = 0;
    const cut = (end: number, next: number): void => {
      const piece = text.slice(start, end);
      const lead = /^(?:\s+|\/\/.*|\/\*[^]*?\*\/)*/.exec(piece)?.[0] ?? '';
      if (lead.length < piece.length)
        found.push({ line: this.line + lineBreaks(lead), text: piece.slice(lead.length).trimEnd() });
      this.line += lineBreaks(piece);
      start = next;
    };
    this.token.lastIndex = this.scanned;
    this.scanned = text.length;
    for (let match; (match = this.token.exec(text));) {
      const [{ 0: token, index }, end] = [match, this.token.lastIndex];
      if (token.length > 1) continue;
      if (`"'/`.includes(token)) {
        this.scanned = index;
        break;
      }
      if (this.depth === 0 && token === (this.inArray ? ']' : '[')) {
        this.inArray = !this.inArray;
        cut(index, end);
      } else if (token === ',') {
        if (this.depth === 0) cut(index, end);
      } else if ('[{'.includes(token)) this.depth++;
      else if (--this.depth < 0) throw new BrokenDocument(`a bracket after line ${this.line} closes nothing`);
      else if (this.depth === 0 && !this.inArray) cut(end, end);
    }
    if (last && (this.depth > 0 || this.inArray || this.scanned < text.length))
      throw new BrokenDocument(`it ends before what is open at line ${this.line} is closed`);
    if (last) cut(text.length, text.length);
    this.buffer = text.slice(start);
    this.scanned -= start;
    return found;
  }
}

/** Python and JavaScript write these, though JSON has no such numbers. */
const NOT_FINITE = 'NaN|-?Infinity';
const VALUES = new RegExp(String.raw`${STRING}(\s*:)?|-?\d[\d.eE+-]*|${NOT_FINITE}`, 'g');
const LENIENCIES = new RegExp(
  String.raw`${STRING}|${SINGLE_QUOTED}|${COMMENT}|,(?=\s*[\]}])|-?\d[\d.eE+-]*|[\p{L}_$][\p{L}\d_$]*(?=\s*:)`,
  'gu',
);
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

function standardised(text: string): string {
  return `${text}\n`.replace(LENIENCIES, (token) => {
    if (/^[/,]/.test(token)) return ' ';
    if (/^[-\d]/.test(token)) return token.replace(/^(-?)0+(?=\d)/, '$1');
    if (!/^["']/.test(token)) return `"${token}"`;
    const content = token.slice(1, -1).replace(/\\[^]|[^ !#-\uFFFF]/g, (piece) => {
      return /^\\["\\/bfnrtu]/.test(piece) ? piece : JSON.stringify(piece.at(-1)).slice(1, -1);
    });
    return `"${content}"`;
  });
}

/** The record, or what is wrong with it. */
export function parseRecord(written: string, lenient: boolean): Struct | string {
  const text = lenient ? standardised(written) : written;
  let keys = 0;
  let problem: string | undefined;
  // Every name and value becomes a string whose first letter says what it was. That also keeps names like "1" in order.
  const marked = text.replace(VALUES, (token, colon?: string) => {
    if (colon) keys++;
    if (token.startsWith('"')) return `"s${token.slice(1)}`;
    if (!NUMBER.test(token) && !(lenient && /[Ny]$/.test(token))) problem = `has ${token}, which is not a JSON number`;
    // Inference takes an exponent without a sign for part of a code.
    return `"n${/[eE]/.test(token) ? token.replace(/[eE](?=\d)/, '$&+') : token}"`;
  });
  const toValue = (json: unknown, depth: number): Value => {
    if (typeof json === 'string') return new Leaf(json.slice(1), json.startsWith('n') ? 'number' : 'string');
    if (typeof json === 'boolean') return new Leaf(String(json), 'boolean');
    if (typeof json !== 'object' || json === null) return null;
    if (depth > LIMITS.nesting.max) throw new TooDeep();
    if (Array.isArray(json)) return json.map((element) => toValue(element, depth + 1));
    const struct: Struct = new Map();
    for (const key in json) struct.set(key.slice(1), toValue((json as Record<string, unknown>)[key], depth + 1));
    keys -= struct.size;
    return struct;
  };
  try {
    const json: unknown = JSON.parse(marked);
    const value = toValue(json, 1);
    if (/\\ud[89a-f]/i.test(text) && /(?<!\\)(\\\\)*\\ud[89a-f]/.test(JSON.stringify(json)))
      return 'has half of a surrogate pair';
    if (!(value instanceof Map)) return 'is not a JSON object';
    return problem ?? (keys === 0 ? value : 'has the same name twice in one object');
  } catch (error) {
    if (error instanceof SyntaxError) return 'is not valid JSON';
    throw error;
  }
}
