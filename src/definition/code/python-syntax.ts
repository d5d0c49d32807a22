/**
 * Reads Python just far enough to fingerprint it and to find its imports. Loading a definition must not start an
 * interpreter, and a machine that only plans or queries may have none.
 */

/** A logical line. */
export interface Statement {
  /** How many blocks it lies in. */
  readonly depth: number;
  readonly tokens: readonly string[];
}

const WORD = /[\p{ID_Continue}]+/uy;
const QUOTE = /'''|"""|'|"/y;
const SPACE = /(?:[ \t\f]|\\\n|#[^\n]*)*/y;

/** Python itself refuses f-strings that are nested deeper, and following them could overflow the stack. */
const MAX_NESTING = 300;

function at(pattern: RegExp, code: string, index: number): string {
  pattern.lastIndex = index;
  return pattern.exec(code)?.[0] ?? '';
}

/** A field of an f-string is code again, which may hold strings in the same quotes. */
function endOfField(code: string, start: number, nesting: number): number {
  if (nesting > MAX_NESTING) return code.length;
  let depth = 0;
  let index = start;
  while (index < code.length) {
    const char = code[index] as string;
    if (depth === 0 && char === '}') return index + 1;
    if (depth === 0 && char === ':') return endOfText(code, index + 1, '}', true, nesting);
    depth += Number('([{'.includes(char)) - Number(')]}'.includes(char));
    index = char === '#' ? index + at(SPACE, code, index).length : endOfToken(code, index, nesting);
  }
  return index;
}

function endOfText(code: string, start: number, close: string, formatted: boolean, nesting: number): number {
  let index = start;
  while (index < code.length && !code.startsWith(close, index)) {
    const [char, next] = [code[index], code[index + 1]];
    if (formatted && char === '{')
      index = next === '{' && close !== '}' ? index + 2 : endOfField(code, index + 1, nesting + 1);
    else index += char === '\\' && next !== '{' ? 2 : 1;
  }
  return index + close.length;
}

function endOfToken(code: string, start: number, nesting = 0): number {
  const word = at(WORD, code, start);
  const quote = /^[rbuft]{0,2}$/i.test(word) ? at(QUOTE, code, start + word.length) : '';
  if (quote) return endOfText(code, start + word.length + quote.length, quote, /[ft]/i.test(word), nesting);
  return start + Math.max(word.length, 1);
}

/**
 * Splits code into statements, which are the same whatever its comments, blank lines, spacing and indentation width.
 */
export function statementsOf(code: string): Statement[] {
  const statements: Statement[] = [];
  const indents = [0];
  for (let index = 0; index < code.length; index++) {
    const indent = at(/[ \t]*/y, code, index).length;
    const tokens: string[] = [];
    for (let open = 0; (index += at(SPACE, code, index).length) < code.length && (open > 0 || code[index] !== '\n');) {
      const token = code.slice(index, (index = endOfToken(code, index)));
      open += Number('([{'.includes(token)) - Number(')]}'.includes(token));
      if (token !== '\n') tokens.push(token);
    }
    if (tokens.length === 0) continue;
    while (indent < (indents.at(-1) as number)) indents.pop();
    if (indent > (indents.at(-1) as number)) indents.push(indent);
    statements.push({ depth: indents.length - 1, tokens });
  }
  return statements;
}

/** Every module that the statements may import, as a dotted name. A relative one keeps its leading dots. */
export function importsOf(statements: readonly Statement[]): string[] {
  const simple = statements.flatMap(({ tokens }) =>
    tokens
      .map((token) => (/['"]/.test(token) ? '""' : token))
      .join(' ')
      .split(/[;:] /),
  );
  return simple.flatMap((text) => {
    const [, from, list] = /^(?:from (.+) )?import (.+)$/.exec(text) ?? [];
    const names = list?.split(',').map((item) => item.replace(/ as .*|[ ();]/g, '')) ?? [];
    const base = from?.replaceAll(' ', '');
    return base === undefined ? names : names.map((name) => (base.endsWith('.') ? base : `${base}.`) + name);
  });
}

/** Whether the module itself, rather than one of its classes or functions, may have this name. */
export function defines(statements: readonly Statement[], name: string): boolean {
  let inside = Infinity;
  return statements.some(({ depth, tokens }) => {
    if (depth > inside) return false;
    const [keyword, defined] = tokens[0] === 'async' ? tokens.slice(1) : tokens;
    inside = keyword === 'def' || keyword === 'class' ? depth : Infinity;
    if (inside === depth) return defined === name;
    return tokens.includes(name) || (keyword === 'from' && tokens.includes('*'));
  });
}
