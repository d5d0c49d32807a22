/** Writes a definition as a person would: nothing empty, short things on one line, and room between the parts. */
import {
  Document,
  isCollection,
  isMap,
  isPair,
  isScalar,
  isSeq,
  visit,
  type Node,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { isContainer } from '../common/data.js';

const STYLE = { lineWidth: 0, singleQuote: true, flowCollectionPadding: true } as const;
const MAX_INLINE_LENGTH = 90;

/** Leaves out what is undefined, and collections with nothing in them. `each` may replace any text. */
export function pruned(value: unknown, each: (text: string) => string = (text) => text): unknown {
  if (typeof value === 'string') return each(value);
  if (!isContainer(value)) return value;
  const kept = Object.entries(value)
    // The user's code may count on an empty option.
    .map(([key, item]) => [key, key === 'options' && pruned(item) ? mapText(item, each) : pruned(item, each)] as const)
    .filter(([, item]) => item !== undefined);
  if (kept.length === 0) return undefined;
  return Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
}

function mapText(value: unknown, each: (text: string) => string): unknown {
  return JSON.parse(JSON.stringify(value), (_, item: unknown) => (typeof item === 'string' ? each(item) : item));
}

function addComments(document: Document, comments: ReadonlyMap<string, string>): void {
  visit(document, {
    Scalar(_, node, path) {
      const text = String(node.value);
      const found = [...comments].filter(([value]) => text.includes(value)).map(([, comment]) => comment);
      const [grandparent, map, pair] = path.slice(-3);
      let above: unknown = node;
      if (isPair(pair)) above = isSeq(grandparent) ? map : pair.key;
      if (found.length > 0) (above as Node).commentBefore = found.join('\n').replace(/^/gm, ' ');
    },
  });
}

/** The library has one setting for the spaces in `{ a: 1 }` and in `[a, b]`. */
function withoutPadding(list: YAMLSeq): void {
  const write = list.toString.bind(list);
  list.toString = (context, ...rest) => write(context && { ...context, flowCollectionPadding: '' }, ...rest);
}

/** Returns whether the node could stand within a line. */
function layOut(node: unknown, depth: number): boolean {
  if (isPair(node)) return [layOut(node.key, depth), layOut(node.value, depth + 1)].every(Boolean);
  if (isScalar(node)) return !node.commentBefore && !String(node.value).includes('\n');
  if (!isCollection(node)) return true;
  const simple = node.items.map((item) => layOut(item, isSeq(node) ? depth + 1 : depth)).every(Boolean);
  const json = JSON.stringify(node);
  const nested = node.items.some((item) => isMap(isPair(item) ? item.value : item));
  const holdsSql = isMap(node) && (node.has('sql') || node.has('query'));
  node.flow =
    simple && !nested && !holdsSql && (depth > 1 || isSeq(node)) && json.length + 2 * depth < MAX_INLINE_LENGTH;
  if (isSeq(node) && node.flow) withoutPadding(node);
  return node.flow && !node.commentBefore;
}

function spaceOut({ items }: YAMLMap): void {
  const isBlock = (i: number): boolean => isCollection(items[i]?.value) && !items[i].value.flow;
  for (const [i, { key }] of items.entries())
    if (i > 0 && (isBlock(i) || isBlock(i - 1))) (key as Node).spaceBefore = true;
}

/** Writes a value as YAML. Each comment stands above the value that holds its key. */
export function toYaml(value: unknown, comments: ReadonlyMap<string, string> = new Map()): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  addComments(document, comments);
  layOut(document.contents, 0);
  const root = document.contents as YAMLMap;
  for (const part of [root, ...root.items.map(({ value }) => value)]) if (isMap(part)) spaceOut(part);
  return document.toString(STYLE);
}
