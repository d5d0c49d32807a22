/** XML, as a stream. The parser knows only the five standard entities, and never reads a DTD or another file. */
import { SaxesParser } from 'saxes';
import { readText } from '../../records/decode.js';
import { encodingName } from '../../records/encodings.js';
import { checkLimit } from '../../records/limits.js';
import { readTrees, type TreeRecord } from '../../records/nested.js';
import { nullValuesOf } from '../../records/null-values.js';
import { TEXT_FIELD } from '../../records/shape.js';
import { Leaf, type Struct, type Value } from '../../records/tree.js';
import { readHead } from '../../records/unpack.js';
import { badFile, type FileToRead, type Records } from '../format.js';
import type { XmlOptions } from './keys.js';
import { Namespaces, WITHOUT_PREFIXES } from './namespaces.js';

/** What may stand before the first element. It is taken off, since a file may have many roots. */
const PROLOGUE = /^(?:\s+|<\?[^]*?\?>|<!--[^]*?-->|<!DOCTYPE[^[>]*(?:\[[^]*?\]\s*)?>)*/;

interface Element {
  readonly name: string;
  readonly fields: Struct;
  text: string;
}

function withDeclaredEncoding(file: FileToRead<XmlOptions>): FileToRead<XmlOptions> {
  const declared = /^<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(readHead(file.path, 200).toString('latin1'))?.[1];
  if (file.options.encoding !== undefined || declared === undefined || /^utf/i.test(declared)) return file;
  const encoding = encodingName(declared);
  if (!encoding) throw badFile(file.name, `declares the unknown encoding ${declared}`, 'Name it with read.encoding.');
  return { ...file, options: { ...file.options, encoding } };
}

function addField(fields: Struct, name: string, value: Value): void {
  const before = fields.get(name);
  if (Array.isArray(before)) before.push(value);
  else fields.set(name, before === undefined ? value : [before, value]);
}

async function* xmlRecords(file: FileToRead<XmlOptions>): AsyncGenerator<TreeRecord[]> {
  const { name, options } = file;
  const parser = new SaxesParser({ xmlns: false, fragment: true });
  const namespaces = new Namespaces();
  const nullValues = nullValuesOf(options);
  const open: Element[] = [];
  let found: TreeRecord[] = [];
  let { rowTag } = options;
  /** The text from `offset` on, which holds the row that is being read. */
  let [buffer, offset] = ['', 0];
  let [depth, roots, rows, others, start, line] = [0, 0, 0, 0, 0, 0];

  const leaf = (written: string): Value => {
    const text = options.trim ? written.trim() : written;
    return text === '' || nullValues.includes(text) ? null : new Leaf(text, 'text');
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
    namespaces.enter(tag.attributes);
    const tagName = namespaces.element(tag.name);
    if (options.rowTag === undefined && depth === 1 && ++roots > 1) unclear('has no single root');
    if (options.rowTag === undefined && depth === 2 && tagName !== (rowTag ??= tagName))
      unclear(roots > 1 ? 'has no single root' : `has both <${rowTag}> and <${tag.name}> below its root`);
    if (open.length === 0) {
      const isRow = options.rowTag === undefined ? depth === 2 : namespaces.isNamed(tag.name, options.rowTag);
      if (!isRow) return void (others += Number(depth > 1));
      [start, line] = [offset + buffer.lastIndexOf('<', parser.position - offset - 1), parser.line];
    }
    const fields: Struct = new Map();
    for (const key in options.attributes === false ? {} : tag.attributes) {
      const attribute = namespaces.attribute(key);
      if (attribute !== undefined) fields.set(`_${attribute}`, leaf(tag.attributes[key] as string));
    }
    open.push({ name: tagName, fields, text: '' });
  });
  const addText = (text: string): void => {
    const element = open.at(-1);
    if (element) element.text += text;
  };
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => {
    depth--;
    namespaces.leave();
    const element = open.pop();
    if (!element) return;
    const { fields, text } = element;
    const parent = open.at(-1);
    if (parent && fields.size === 0) return addField(parent.fields, element.name, leaf(text));
    if (text.trim() !== '') addField(fields, TEXT_FIELD, leaf(text));
    if (parent) return addField(parent.fields, element.name, fields);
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
  return readTrees(file, { read: () => xmlRecords(file), loose: true, comparison: WITHOUT_PREFIXES });
}
