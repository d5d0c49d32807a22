/** XML, as a stream. The parser knows only the five standard entities, and never reads a DTD or another file. */
import { SaxesParser } from 'saxes';
import { readText } from '../../records/decode.js';
import { checkLimit } from '../../records/limits.js';
import { readTrees, type TreeRecord } from '../../records/nested.js';
import { TEXT_FIELD } from '../../records/shape.js';
import { Leaf, type Struct, type Value } from '../../records/tree.js';
import { readHead } from '../../records/unpack.js';
import { badFile, type FileToRead, type Records } from '../format.js';
import type { XmlOptions } from './keys.js';

/** What may stand before the first element. It is taken off, since a file may have many roots. */
const PROLOGUE = /^(?:\s+|<\?[^]*?\?>|<!--[^]*?-->|<!DOCTYPE[^[>]*(?:\[[^]*?\]\s*)?>)*/;

interface Element {
  readonly fields: Struct;
  text: string;
}

function withDeclaredEncoding(file: FileToRead<XmlOptions>): FileToRead<XmlOptions> {
  const declared = /^<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(readHead(file.path, 200).toString('latin1'))?.[1];
  if (file.options.encoding !== undefined || declared === undefined || /^utf/i.test(declared)) return file;
  try {
    return { ...file, options: { ...file.options, encoding: new TextDecoder(declared).encoding } };
  } catch (error) {
    throw badFile(file.name, `declares the unknown encoding ${declared}`, 'Name it with read.encoding.', error);
  }
}

function addField(fields: Struct, name: string, value: Value): void {
  const before = fields.get(name);
  if (Array.isArray(before)) before.push(value);
  else fields.set(name, before === undefined ? value : [before, value]);
}

async function* xmlRecords(file: FileToRead<XmlOptions>): AsyncGenerator<TreeRecord[]> {
  const { name, options } = file;
  const parser = new SaxesParser({ fragment: true });
  const open: Element[] = [];
  let found: TreeRecord[] = [];
  let { rowTag } = options;
  /** The text from `offset` on, which holds the row that is being read. */
  let [buffer, offset] = ['', 0];
  let [depth, roots, rows, others, start, line] = [0, 0, 0, 0, 0, 0];

  const leaf = (written: string): Value => {
    const text = options.trim ? written.trim() : written;
    return text === '' || text === options.nullValue ? null : new Leaf(text, 'text');
  };
  const unclear = (problem: string): never => {
    throw badFile(name, problem, 'Name the element that is one row with read.rowTag.');
  };
  parser.on('error', (error) => {
    const problem = error.message.replace(/^(\d+):\d+: (.*?)\.?$/s, 'at line $1: $2');
    throw badFile(name, `is not well-formed XML ${problem}`, 'Correct it. Entities of its own are never resolved.');
  });
  parser.on('opentag', (tag) => {
    checkLimit(name, 'nesting', ++depth);
    if (options.rowTag === undefined && depth === 1 && ++roots > 1) unclear('has no single root');
    if (options.rowTag === undefined && depth === 2 && tag.name !== (rowTag ??= tag.name))
      unclear(roots > 1 ? 'has no single root' : `has both <${rowTag}> and <${tag.name}> below its root`);
    if (open.length === 0) {
      const isRow =
        options.rowTag === undefined ? depth === 2 : [tag.name, tag.name.replace(/.*:/, '')].includes(options.rowTag);
      if (!isRow) return void (others += Number(depth > 1));
      [start, line] = [offset + buffer.lastIndexOf('<', parser.position - offset - 1), parser.line];
    }
    const fields: Struct = new Map();
    for (const key in options.attributes === false ? {} : tag.attributes)
      if (!/^(xmlns(:|$)|xsi:nil$)/.test(key)) fields.set(`_${key}`, leaf(tag.attributes[key] as string));
    open.push({ fields, text: '' });
  });
  const addText = (text: string): void => {
    const element = open.at(-1);
    if (element) element.text += text;
  };
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', (tag) => {
    depth--;
    const element = open.pop();
    if (!element) return;
    const { fields, text } = element;
    const parent = open.at(-1);
    if (parent && fields.size === 0) return addField(parent.fields, tag.name, leaf(text));
    if (text.trim() !== '') addField(fields, TEXT_FIELD, leaf(text));
    if (parent) return addField(parent.fields, tag.name, fields);
    rows++;
    found.push({ line, text: buffer.slice(start - offset, parser.position - offset), value: fields });
  });

  for await (let text of readText(file)) {
    if (offset + buffer.length === 0) text = text.replace(PROLOGUE, (prologue) => prologue.replace(/[^\r\n]/g, ''));
    buffer += text;
    parser.write(text);
    const needed = open.length > 0 ? start - offset : Math.max(0, buffer.lastIndexOf('<'));
    [buffer, offset] = [buffer.slice(needed), offset + needed];
    checkLimit(name, 'record', buffer.length);
    yield found;
    found = [];
  }
  parser.close();
  if (rows === 0 && others > 0) unclear(`has elements, but no <${rowTag}>`);
}

/** Reads the row elements of a file, in the encoding that it declares. */
export function readXml(given: FileToRead<XmlOptions>): Promise<Records> {
  const file = withDeclaredEncoding(given);
  return readTrees(file, { read: () => xmlRecords(file), loose: true });
}
