/**
 * A HOCON file's tokens, with those of the local files that it includes. The parser's own `include` can fetch a URL or
 * run a script, and its `|` can evaluate code, so it is handed neither.
 */
import { statSync } from 'node:fs';
import { dirname, extname, resolve } from 'node:path';
import { Token } from '@pushcorn/hocon-parser/lib/core/Token.js';
import { Tokenizer } from '@pushcorn/hocon-parser/lib/core/Tokenizer.js';
import { messageOf } from '../../common/errors.js';
import { readTextFile } from '../../definition/read/text-file.js';
import { unreadable } from '../yaml-input.js';

const { ASSIGN, CLOSE_CURLY, COMMA, COMMENT, NEWLINE, OPEN_CURLY, PIPE, VALUE, WHITESPACE } = Token.TYPE;
const MAX_FILES = 1000;

export interface Included {
  readonly files: string[];
  readonly skipped: { readonly file: string; readonly line: number; readonly why: string }[];
}

/** The parser's messages quote the text, which may be a password. */
export function syntaxError(error: unknown, file: string): Error {
  const [, line, named] = /line: (\d+), col: -?\d+(?:, file: (.*?)(?: \}|\)$))?/.exec(messageOf(error)) ?? [];
  return unreadable(named ?? file, Number(line), 'This is not valid HOCON.');
}

/** Whether a token is white space or a comment. */
export function isBlank({ type }: Token): boolean {
  return type === WHITESPACE || type === NEWLINE || type === COMMENT;
}

function tokenize(file: string): Token[] {
  const text = readTextFile(file);
  let tokens: Token[];
  try {
    tokens = new Tokenizer(file).tokenize(`${text}\n`, true);
  } catch (error) {
    throw syntaxError(error, file);
  }
  const [first, last] = [tokens.find((token) => !isBlank(token)), tokens.findLast((token) => !isBlank(token))];
  const inBraces = first?.type === OPEN_CURLY && last?.type === CLOSE_CURLY;
  return inBraces ? tokens.filter((token) => token !== first && token !== last) : tokens;
}

/** The files that an include stands for, or why it is not followed. */
function targetsOf(statement: readonly Token[], file: string): string[] | string {
  const name = statement.find(({ quoted }) => quoted)?.value ?? '';
  const form = statement.map(({ quoted, value }) => (quoted ? '' : value.trim())).join('');
  if (!/^(required\()?(file\()?\)*$/.test(form) || /^[a-z][\w+]+:/i.test(name))
    return 'Only local files are read. Save what it names as one, and include that.';
  if (/\.(js|cjs|mjs|properties)$/i.test(name)) return 'Only HOCON and JSON files are read.';
  const names = extname(name) ? [name] : [`${name}.json`, `${name}.conf`];
  // Typesafe Config looks for file() in the working folder.
  for (const folder of form.includes('file(') ? [dirname(file), '.'] : [dirname(file)]) {
    const found = names
      .map((one) => resolve(folder, one))
      .filter((one) => statSync(one, { throwIfNoEntry: false })?.isFile());
    if (found.length > 0) return found;
  }
  return `${name} was not found. If the workflow needs it, put it beside this file and import again.`;
}

/** Returns where the include statement that starts at `start` ends. A key that is called "include" is no statement. */
function endOfInclude(tokens: readonly Token[], start: number): number | undefined {
  const end = tokens.findIndex(({ type }, at) => at > start && type !== VALUE && type !== WHITESPACE);
  const namesFile = tokens.slice(start + 1, end).some(({ quoted }) => quoted);
  return namesFile && ![ASSIGN, OPEN_CURLY].includes(tokens[end]?.type ?? NEWLINE) ? end : undefined;
}

/** Returns the tokens that an include statement stands for. `chain` is the files that lead to it, ending with its own. */
function includedTokens(
  statement: readonly Token[],
  { file, line }: Token,
  included: Included,
  chain: readonly string[],
): Token[] {
  const targets = targetsOf(statement, file);
  if (typeof targets === 'string') {
    included.skipped.push({ file, line, why: targets });
    return [];
  }
  return targets.flatMap((target) => {
    if (chain.includes(target)) throw unreadable(file, line, 'These files include each other.');
    return tokensOf(target, included, chain);
  });
}

/** Returns a file's tokens with its includes expanded, and records in `included` which were followed. */
export function tokensOf(file: string, included: Included, within: readonly string[] = []): Token[] {
  if (included.files.push(file) > MAX_FILES)
    throw unreadable(file, undefined, `More than ${MAX_FILES} files are included.`);
  const tokens = tokenize(file);
  const pieces: Token[][] = [];
  let before: Token | undefined;
  for (let i = 0; i < tokens.length; i++) {
    const token = tokens[i] as Token;
    const word = token.type === VALUE && !token.quoted ? token.value : undefined;
    const startsField = !before || [NEWLINE, COMMA, OPEN_CURLY].includes(before.type);
    if (token.type !== WHITESPACE) before = token;
    const end = word === 'include' && startsField ? endOfInclude(tokens, i) : undefined;
    if (end !== undefined) {
      pieces.push(includedTokens(tokens.slice(i + 1, end), token, included, [...within, file]));
      i = tokens[end]?.type === COMMA ? end : end - 1;
      continue;
    }
    // In HOCON these are ordinary text.
    if (token.type === PIPE) token.type = VALUE;
    if (word === 'include' || word === 'require') token.quoted = true;
    pieces.push([token]);
  }
  return pieces.flat();
}
