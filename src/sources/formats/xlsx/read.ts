/**
 * Reads the XML of an Excel workbook, which is held in memory. The libraries for this either hide a cell's format and
 * formula, or pass its digits through a double, and each of those loses values.
 */
import { readFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { unzipSync } from 'fflate';
import { SaxesParser } from 'saxes';
import { asDamage, checkLimit } from '../../records/limits.js';
import { badFile, type FileToRead, type Records } from '../format.js';
import { localName } from '../xml/namespaces.js';
import { builtInMeaning, meaningOf, numberCell, type Cell, type Meaning } from './cells.js';
import type { XlsxOptions } from './keys.js';
import { isCompoundFile, readWorkbook, type Address, type Sheet, type Workbook } from './sheet.js';

type Attributes = Readonly<Record<string, string | undefined>>;

/** What to do at the elements of a part, by their names without a prefix. */
interface Handlers {
  readonly open?: (name: string, attributes: Attributes) => void;
  /** `text` is what stood just before the closing tag. */
  readonly close?: (name: string, text: string) => void;
}

/** Goes through one part of the workbook, if there is such a part. */
type ParsePart = (part: string | undefined, handlers: Handlers) => Promise<void>;

const CHUNK = 1 << 20;
const MAX_ROWS = 1 << 20;
const MAX_COLUMNS = 1 << 14;

async function openParts({ name, path, signal }: FileToRead): Promise<ParsePart> {
  let bytes = 0;
  const parts = unzipSync(await readFile(path), {
    filter: (part) => {
      if (!/\.(xml|rels)$/.test(part.name)) return false;
      checkLimit(name, 'workbook', (bytes += part.originalSize));
      return true;
    },
  });
  return async (part, { open, close }) => {
    if (part === undefined) return;
    const content = parts[part];
    if (!content) throw new Error(`it has no ${part}`);
    const parser = new SaxesParser({ xmlns: false, position: false });
    const decoder = new TextDecoder();
    let text = '';
    parser.on('opentag', (tag) => {
      text = '';
      open?.(localName(tag.name), tag.attributes);
    });
    parser.on('text', (more) => (text += more));
    parser.on('cdata', (more) => (text += more));
    parser.on('closetag', (tag) => close?.(localName(tag.name), text));
    for (let at = 0; at < content.length; at += CHUNK) {
      parser.write(decoder.decode(content.subarray(at, at + CHUNK), { stream: true }));
      await setImmediate();
      signal.throwIfAborted();
    }
    parser.close();
  };
}

async function elements(parse: ParsePart, part: string | undefined): Promise<(Attributes & { tag: string })[]> {
  const found: (Attributes & { tag: string })[] = [];
  await parse(part, { open: (tag, attributes) => found.push({ ...attributes, tag }) });
  return found;
}

/** Gathers the runs of one string. A phonetic reading, which Japanese Excel adds, is no part of it. */
class RichText {
  private text = '';
  private isPhonetic = false;

  open(name: string): void {
    if (name === 'rPh') this.isPhonetic = true;
  }

  close(name: string, text: string): void {
    if (name === 'rPh') this.isPhonetic = false;
    if (name === 't' && !this.isPhonetic) this.text += text;
  }

  take(): string {
    const { text } = this;
    this.text = '';
    return unescaped(text);
  }
}

/** Excel writes a character that XML cannot hold as, say, _x000D_. */
function unescaped(text: string): string {
  return text.includes('_x')
    ? text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    : text;
}

async function sharedStrings(parse: ParsePart, part: string | undefined): Promise<string[]> {
  const [strings, rich] = [[] as string[], new RichText()];
  await parse(part, {
    open: (name) => rich.open(name),
    close: (name, text) => (name === 'si' ? strings.push(rich.take()) : rich.close(name, text)),
  });
  return strings;
}

/** What a number means in each of the styles that cells refer to. */
async function styleMeanings(parse: ParsePart, part: string | undefined): Promise<Meaning[]> {
  const formats = new Map<string | undefined, Meaning>();
  const meanings: Meaning[] = [];
  let section = '';
  await parse(part, {
    open: (name, { numFmtId, formatCode = '' }) => {
      if (name === 'numFmts' || name === 'cellXfs') section = name;
      if (section === 'numFmts' && name === 'numFmt') formats.set(numFmtId, meaningOf(formatCode));
      if (section === 'cellXfs' && name === 'xf')
        meanings.push(formats.get(numFmtId) ?? builtInMeaning(Number(numFmtId)));
    },
    close: (name) => (section = name === section ? '' : section),
  });
  return meanings;
}

/** The place of a cell such as AB12. */
function addressOf(reference: string): Address {
  let [c, at] = [0, 0];
  for (let code; (code = reference.charCodeAt(at)) >= 0x41; at++) c = c * 26 + code - 0x40;
  const r = Number(reference.slice(at));
  if (!(r >= 1 && r <= MAX_ROWS && c >= 1 && c <= MAX_COLUMNS)) throw new Error(`no sheet has a cell ${reference}`);
  return { r: r - 1, c: c - 1 };
}

/** What all sheets of a workbook refer to. */
interface Shared {
  readonly strings: readonly string[];
  readonly meanings: readonly Meaning[];
  readonly calendar: 1900 | 1904;
  /** Whether the program that wrote the workbook has left it to Excel to calculate. */
  readonly awaitsCalculation: boolean;
}

function cellOf({ t: type, s: style = '0' }: Attributes, value: string, shared: Shared): Cell {
  if (type === 'b') return { kind: 'text', text: String(isTrue(value)) };
  if (type === 'd') return { kind: 'date', text: value.replace(/(T00:00:00)?(\.0+)?Z?$/, '') };
  if (type === undefined || type === 'n')
    return numberCell(value, shared.meanings[Number(style)] ?? 'number', shared.calendar);
  // An error such as #DIV/0! is text, so that a typed column rejects it.
  const text = type === 's' ? shared.strings[Number(value)] : value;
  if (text === undefined) throw new Error(`it has no shared string ${value}`);
  return { kind: 'text', text };
}

const uncalculated = (formula = ''): Cell => ({ kind: 'formula', text: `=${formula}` });
const isTrue = (flag: string | undefined): boolean => flag === '1' || flag === 'true';

async function readSheet(parse: ParsePart, part: string | undefined, shared: Shared): Promise<Sheet> {
  const rows: Cell[][] = [];
  const merges: { s: Address; e: Address }[] = [];
  const inline = new RichText();
  const calculated: { at: Address; formula: string; value?: string }[] = [];
  let at: Address = { r: -1, c: -1 };
  let [attributes, value, formula]: [Attributes, string?, string?] = [{}];
  const endCell = (): void => {
    // A formula that gives text may give none. Any other has a value once it is calculated.
    const isUncalculated = formula !== undefined && (attributes.t === 'str' ? value === undefined : !value);
    let cell = value ? cellOf(attributes, value, shared) : undefined;
    if (isUncalculated) cell = uncalculated(formula);
    else if (formula !== undefined && shared.awaitsCalculation) calculated.push({ at, formula, value });
    if (cell?.text) (rows[at.r] ??= [])[at.c] = cell;
  };
  await parse(part, {
    open: (name, given) => {
      if (name === 'c') {
        at = given.r ? addressOf(given.r) : { r: at.r, c: at.c + 1 };
        [attributes, value, formula] = [given, undefined, undefined];
      } else if (name === 'row') at = { r: given.r ? addressOf(`A${given.r}`).r : at.r + 1, c: -1 };
      else if (name === 'mergeCell') {
        const [first = '', last = first] = given.ref?.split(':') ?? [];
        merges.push({ s: addressOf(first), e: addressOf(last) });
      } else inline.open(name);
    },
    close: (name, text) => {
      if (name === 'c') endCell();
      else if (name === 'v') value = unescaped(text);
      else if (name === 'is') value = inline.take();
      else if (name === 'f') formula = text;
      else inline.close(name, text);
    },
  });
  // XlsxWriter saves 0 in the place of every value that it has not calculated.
  if (calculated.every((cell) => cell.value === '0'))
    for (const cell of calculated) (rows[cell.at.r] ??= [])[cell.at.c] = uncalculated(cell.formula);
  return { rows, merges };
}

async function openWorkbook(file: FileToRead): Promise<Workbook> {
  const parse = await openParts(file);
  const book = await elements(parse, 'xl/workbook.xml');
  const relations = await elements(parse, 'xl/_rels/workbook.xml.rels');
  const partOf = (isWanted: (relation: Attributes) => boolean | undefined): string | undefined => {
    const target = relations.find(isWanted)?.Target;
    return target && posix.resolve('/xl', target).slice(1);
  };
  const shared: Shared = {
    strings: await sharedStrings(
      parse,
      partOf(({ Type }) => Type?.endsWith('/sharedStrings')),
    ),
    meanings: await styleMeanings(
      parse,
      partOf(({ Type }) => Type?.endsWith('/styles')),
    ),
    calendar: book.some(({ date1904 }) => isTrue(date1904)) ? 1904 : 1900,
    awaitsCalculation: book.some(({ fullCalcOnLoad }) => isTrue(fullCalcOnLoad)),
  };
  const sheets = book.filter(({ tag }) => tag === 'sheet');
  const ids = new Map(
    sheets.map((sheet) => [sheet.name ?? '', Object.entries(sheet).find(([key]) => key.endsWith(':id'))?.[1]]),
  );
  return {
    names: [...ids.keys()],
    sheet: (name) =>
      readSheet(
        parse,
        partOf(({ Id }) => Id !== undefined && Id === ids.get(name)),
        shared,
      ).catch((error: unknown) => {
        throw asDamage(file.name, 'xlsx', error);
      }),
  };
}

/** Reads one sheet of an `.xlsx` or `.xlsm` file. */
export async function readXlsx(file: FileToRead<XlsxOptions>): Promise<Records> {
  if (isCompoundFile(file.path))
    throw badFile(
      file.name,
      'has a password, or is in the older format',
      'Save it without a password, or set read.format: xls.',
    );
  const workbook = await openWorkbook(file).catch((error: unknown) => {
    throw asDamage(file.name, 'xlsx', error);
  });
  return readWorkbook(file, workbook);
}
