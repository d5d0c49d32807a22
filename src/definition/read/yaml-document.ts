/** Reads YAML, and explains the traps that YAML sets for date expressions, types and file patterns. */
import {
  isAlias,
  isMap,
  isPair,
  isScalar,
  isSeq,
  parseDocument,
  visit,
  type Node,
  type YAMLError,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { messageOf } from '../../common/errors.js';
import type { Document, Path, Problem } from '../problems.js';
import { lineAt, readTextFile } from './text-file.js';

function explain(error: YAMLError, text: string): [string, string] {
  const rest = text.slice(error.pos[0]).split('\n', 1)[0] ?? '';
  const line = text.split('\n')[lineAt(text, error.pos[0]) - 1] ?? '';
  if (error.code === 'BAD_SCALAR_START') {
    const value = rest.replace(/\s*(,\s*\w+:.*|\}\s*|\s#.*)$/, '').trim();
    return [`YAML does not let a value start with ${rest[0]} unless it is quoted.`, `Write '${value}'.`];
  }
  if (line.includes('\u00A0'))
    return ['The line has a no-break space, which YAML does not take for a space.', 'Type its spaces again.'];
  if (line.startsWith('```')) return ['The file has a Markdown fence.', 'Remove the lines with backticks.'];
  if (error.code === 'TAB_AS_INDENT') return ['YAML does not allow tabs for indentation.', 'Indent with spaces.'];
  if (error.code === 'DUPLICATE_KEY')
    return [`The key "${rest.split(':', 1)[0]}" is given twice.`, 'Remove or rename one.'];
  if (error.code === 'MULTIPLE_DOCS')
    return ['The file holds several YAML documents.', 'Give each pipeline its own file.'];
  const hint = /\{[^\s:}]+\}/.test(line)
    ? 'Braces have a meaning in YAML. Put a value that has {yyyyMMdd} or ${vars.name} in single quotes.'
    : 'Check the indentation, and put a value that has any of : # { } [ ] , in quotes.';
  return [`This is not valid YAML: ${error.message.replace(/\.?$/, '.')}`, hint];
}

/** Says what is wrong with an alias, if anything. `target` is the value whose anchor it names. */
function explainAlias(
  name: string,
  target: Node | undefined,
  parents: readonly unknown[],
): [string, string] | undefined {
  if (!target) return ['To YAML, a value that starts with * refers to an anchor.', 'Put the value in single quotes.'];
  if (!parents.includes(target)) return undefined;
  return [
    `The alias *${name} stands inside the value that it refers to, which would never end.`,
    'Remove the alias, or move it out of that value.',
  ];
}

function openBrackets(text: string): number {
  const angles = /^(map|struct|array)</i.test(text);
  return text.split(angles ? /[(<]/ : '(').length - text.split(angles ? /[)>]/ : ')').length;
}

/** Inside braces a comma ends a value, which cuts `decimal(12,2)` in two. Joins the pieces, and returns each value. */
function mendCutValues(collection: YAMLMap | YAMLSeq, text: string): { offset: number; value: string }[] {
  const mended = [];
  for (const [i, item] of collection.items.entries()) {
    const scalar = isPair(item) ? item.value : item;
    if (!isScalar(scalar) || scalar.type !== 'PLAIN' || !scalar.range) continue;
    const [offset, end] = scalar.range;
    let value = text.slice(offset, end);
    let pieces = 0;
    for (const next of collection.items.slice(i + 1)) {
      const last = isPair(next) ? (next.value ?? next.key) : next;
      if (openBrackets(value) <= 0 || !isScalar(last) || !last.range) break;
      value = text.slice(offset, last.range[1]);
      pieces++;
    }
    if (pieces === 0 || openBrackets(value) !== 0) continue;
    scalar.value = value;
    collection.items.splice(i + 1, pieces);
    mended.push({ offset, value });
  }
  return mended;
}

/** Reads a YAML file, and adds its mistakes to `problems`. It gives data if what was meant is still clear. */
export function readYaml(file: string, problems: Problem[]): Document {
  const text = readTextFile(file);
  const yaml = parseDocument(text, { merge: true, prettyErrors: false, logLevel: 'silent' });
  const reported = new Set<number>();
  const report = (offset: number, [message, hint]: [string, string]): void => {
    const line = lineAt(text, offset);
    if (!reported.has(line)) problems.push({ file, line, message, hint });
    reported.add(line);
  };

  let readable = true;
  const anchors = new Map<string, Node>();
  visit(yaml, (key, node, parents) => {
    const mistake = isAlias(node) && explainAlias(node.source, anchors.get(node.source), parents);
    if (mistake) {
      readable = false;
      report(node.range?.[0] ?? 0, mistake);
    }
    if (!isScalar(node) && !isMap(node) && !isSeq(node)) return;
    if (node.anchor) anchors.set(node.anchor, node);
    if (isScalar(node)) {
      // 007 and 1.10 are numbers to YAML, but a name or a variable means them as written.
      const inVars = parents.some((parent) => isPair(parent) && String(parent.key) === 'vars');
      const altered = typeof node.value !== 'symbol' && node.source !== undefined && String(node.value) !== node.source;
      if (altered && (key === 'key' || (inVars && typeof node.value === 'number'))) node.value = node.source;
    } else if (node.flow) {
      for (const { offset, value } of mendCutValues(node, text)) {
        const message = `Inside braces or brackets YAML ends a value at a comma, which cuts ${value} in two.`;
        report(offset, [message, `Put it in quotes: '${value.replaceAll("'", "''")}'.`]);
      }
    }
  });
  for (const error of [...yaml.errors, ...yaml.warnings]) {
    report(error.pos[0], explain(error, text));
    // After these two the rest still reads as it was meant.
    readable &&= error.code === 'BAD_SCALAR_START' || error.code === 'DUPLICATE_KEY';
  }

  let data: unknown;
  try {
    data = readable ? ((yaml.toJS() as unknown) ?? {}) : undefined;
  } catch (error) {
    report(0, [`This is not valid YAML: ${messageOf(error)}.`, 'Check its anchors and aliases.']);
  }

  function lineOf(path: Path, offset = 0): number {
    let node: unknown = yaml.contents;
    let position = 0;
    for (const key of path) {
      const pair = isMap(node) ? node.items.find((item) => String(item.key) === String(key)) : undefined;
      const marker: unknown = isSeq(node) ? node.items[Number(key)] : pair?.key;
      if (!isScalar(marker) && !isMap(marker)) return lineAt(text, position);
      position = marker.range?.[0] ?? position;
      node = pair ? pair.value : marker;
    }
    const inBlock = isScalar(node) && node.type === 'BLOCK_LITERAL' && offset > 0;
    return lineAt(text, position) + (inBlock ? offset : 0);
  }
  return { file, data, lineOf };
}
