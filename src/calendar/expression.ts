/** Date expressions, such as `beginOfMonth(minusMonths(@runDate, 1))` or `@infoDate - 6`. */
import { HeadraceError } from '../common/errors.js';
import { suggest } from '../common/words.js';
import { addDays, isDay, type Day } from './day.js';
import { FUNCTIONS, type Value } from './functions.js';

export type Variables = Readonly<Record<string, Day | number>>;

type Node =
  | { readonly kind: 'value'; readonly value: Value }
  | { readonly kind: 'variable'; readonly name: string }
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Node[] }
  | { readonly kind: '+' | '-'; readonly left: Node; readonly right: Node };

/** This limit keeps the parser's recursion far from the end of the stack. */
const MAX_LENGTH = 1000;
const EXAMPLE = "Write, say, @infoDate - 1, endOfMonth(@infoDate) or '2025-01-31'.";

function fail(source: string, problem: string, hint = EXAMPLE): never {
  const message = `The date expression "${source.slice(0, 200)}" ${problem}.`;
  throw new HeadraceError('BAD_DATE_EXPRESSION', { message, hint });
}

function parse(source: string): Node {
  if (source.length > MAX_LENGTH) fail(source, `is longer than ${MAX_LENGTH} characters`);
  // Unquoted, this would be a subtraction, which nobody means. YAML also takes the quotes off '2025-01-31'.
  const tokens = source.match(/\d{4}-\d\d-\d\d\b|@?[A-Za-z_]\w*|\d+|'[^']*'|\S/g) ?? [];
  let at = 0;
  const unexpected = (): never => {
    const token = tokens[at];
    return fail(source, token === undefined ? 'ends too soon' : `has an unexpected "${token}"`);
  };
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;
  const expect = (token: string): void => void (take(token) || unexpected());

  function call(name: string): Node {
    if (tokens[at] !== '(') fail(source, `has the unknown word "${name}"`, `A variable starts with @, as in @${name}.`);
    if (!FUNCTIONS.has(name)) fail(source, `calls the unknown function "${name}"`, suggest(name, FUNCTIONS.keys()));
    expect('(');
    const args = [sum()];
    while (take(',')) args.push(sum());
    expect(')');
    return { kind: 'call', name, args };
  }

  function term(): Node {
    if (take('(')) {
      const inner = sum();
      expect(')');
      return inner;
    }
    const sign = /^\d+$/.test(tokens[at + 1] ?? '') && take('-') ? -1 : 1;
    const token = tokens[at] ?? '';
    if (!/^(@?\w|'.*')/.test(token)) unexpected();
    at++;
    if (/^\d+$/.test(token)) {
      if (token.length > 9) fail(source, `has the number ${token}, which is too large`);
      return { kind: 'value', value: { type: 'number', value: sign * Number(token) } };
    }
    if (token.startsWith('@')) return { kind: 'variable', name: token.slice(1) };
    if (!/^['\d]/.test(token)) return call(token);
    const text = token.replaceAll("'", '');
    if (!isDay(text)) fail(source, `has ${token}, which is not a date`, "Write dates as 'yyyy-MM-dd'.");
    return { kind: 'value', value: { type: 'date', value: text } };
  }

  function sum(): Node {
    let left = term();
    for (let kind = tokens[at]; kind === '+' || kind === '-'; kind = tokens[at]) {
      at++;
      left = { kind, left, right: term() };
    }
    return left;
  }

  const node = sum();
  return at < tokens.length ? unexpected() : node;
}

function valueOfVariable(name: string, variables: Variables, source: string): Value {
  const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
  if (value === undefined) {
    const known = Object.keys(variables).map((other) => `@${other}`);
    fail(source, `uses @${name}, which is not defined here`, suggest(`@${name}`, known));
  }
  return typeof value === 'number' ? { type: 'number', value } : { type: 'date', value };
}

function applyFunction(name: string, [date, number, ...extra]: readonly Value[], source: string): Value {
  const target = FUNCTIONS.get(name);
  const numberFits = target?.takesNumber ? number?.type === 'number' : number === undefined;
  if (!target || date?.type !== 'date' || !numberFits || extra.length > 0) {
    const usage = `Call it as ${name}(${target?.takesNumber ? 'date, number' : 'date'}).`;
    fail(source, `gives ${name} the wrong arguments`, usage);
  }
  return target.apply(date.value, Number(number?.value));
}

function applyOperator(operator: '+' | '-', left: Value, right: Value, source: string): Value {
  if (right.type === 'number') {
    const amount = operator === '+' ? right.value : -right.value;
    if (left.type === 'date') return { type: 'date', value: addDays(left.value, amount) };
    if (left.type === 'number') return { type: 'number', value: left.value + amount };
  }
  if (operator === '+' && left.type === 'number' && right.type === 'date') {
    return { type: 'date', value: addDays(right.value, left.value) };
  }
  return fail(source, `computes ${left.type} ${operator} ${right.type}`, 'Add days to a date, or take them from it.');
}

function evaluateNode(node: Node, variables: Variables, source: string): Value {
  const valueOf = (child: Node): Value => evaluateNode(child, variables, source);
  switch (node.kind) {
    case 'value':
      return node.value;
    case 'variable':
      return valueOfVariable(node.name, variables, source);
    case 'call':
      return applyFunction(node.name, node.args.map(valueOf), source);
    default:
      return applyOperator(node.kind, valueOf(node.left), valueOf(node.right), source);
  }
}

const parsed = new Map<string, Node>();

/** Works out an expression. Its parse tree is kept, since planning evaluates the same few for every date. */
export function evaluate(source: string, variables: Variables): Value {
  let node = parsed.get(source);
  if (!node) {
    if (parsed.size > 10_000) parsed.clear();
    parsed.set(source, (node = parse(source)));
  }
  return evaluateNode(node, variables, source);
}

/** Works out an expression that must give a date. */
export function evaluateDay(source: string, variables: Variables): Day {
  const result = evaluate(source, variables);
  return result.type === 'date' ? result.value : fail(source, `gives a ${result.type} where a date is needed`);
}
