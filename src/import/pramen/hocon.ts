/** Resolves a HOCON file without reading the environment, and remembers which file each key came from. */
import { Context } from '@pushcorn/hocon-parser/lib/core/Context.js';
import { Token } from '@pushcorn/hocon-parser/lib/core/Token.js';
import { ObjectNode } from '@pushcorn/hocon-parser/lib/nodes/ObjectNode.js';
import { isContainer } from '../../common/data.js';
import type { Path } from '../../definition/problems.js';
import { isSecretName } from '../passwords.js';
import { unreadable } from '../yaml-input.js';
import { isBlank, syntaxError, tokensOf, type Included } from './hocon-tokens.js';

const { ASSIGN, CLOSE_CURLY, CLOSE_SQUARE, NEWLINE, OPEN_CURLY, OPEN_SQUARE, SUBSTITUTION, VALUE } = Token.TYPE;

/** A key that is added to each object in a list, since lists are joined and their items then have no fixed path. */
const ORIGIN = '(origin)';

export interface Hocon extends Included {
  readonly value: unknown;
  readonly fileOf: (path: Path) => string;
  /** The keys that substitutions refer to. */
  readonly substituted: readonly string[];
  /** `${?NAME}` that nothing defines. */
  readonly optional: readonly { readonly file: string; readonly name: string }[];
}

/** The tokens hold nothing that leads to these two, by which the parser loads other files and applies transforms. */
class SandboxedContext extends Context {
  override createContext(): never {
    throw new Error('An include reached the parser.');
  }

  override resolveComponent(): never {
    throw new Error('A transform reached the parser.');
  }
}

function withOrigins(tokens: readonly Token[]): Token[] {
  const open: symbol[] = [];
  return tokens.flatMap((token) => {
    const inList = open.at(-1) === OPEN_SQUARE;
    if ([OPEN_CURLY, OPEN_SQUARE, SUBSTITUTION].includes(token.type)) open.push(token.type);
    if (token.type === CLOSE_CURLY || token.type === CLOSE_SQUARE) {
      if (open.pop() === undefined) throw unreadable(token.file, token.line, 'This bracket closes nothing.');
    }
    if (token.type !== OPEN_CURLY || !inList) return token;
    const made = (type: symbol, value: string): Token =>
      new Token(type, value, token.line, 0, type === VALUE, token.file);
    return [token, made(VALUE, ORIGIN), made(ASSIGN, '='), made(VALUE, token.file), made(NEWLINE, '')];
  });
}

/** Left optional, a password from the environment would vanish instead of becoming a secret of that name. */
function requirePasswords(tokens: readonly Token[]): void {
  const words = tokens.filter((token) => !isBlank(token));
  for (const [i, token] of words.entries())
    if (token.type === SUBSTITUTION && words[i - 1]?.type === ASSIGN && isSecretName(words[i - 2]?.value ?? ''))
      token.value = '${';
}

function takeOrigins(value: unknown, path: Path, origins: Map<string, string>): void {
  if (!isContainer(value)) return;
  if (typeof value[ORIGIN] === 'string') origins.set(path.join('\n'), value[ORIGIN]);
  Reflect.deleteProperty(value, ORIGIN);
  for (const [key, item] of Object.entries(value)) takeOrigins(item, [...path, key], origins);
}

function fieldOrigins(node: ObjectNode, path: Path, origins: Map<string, string>): void {
  const own = [...path, ...(node.key?.path ?? [])];
  const file = node.firstToken?.file ?? '';
  for (let n = path.length + 1; n <= own.length; n++) origins.set(own.slice(0, n).join('\n'), file);
  for (const child of (node.key ? node.value?.children : node.children) ?? []) fieldOrigins(child, own, origins);
}

function valueAt(value: unknown, path: readonly string[]): unknown {
  return path.reduce((found, key) => (isContainer(found) && Object.hasOwn(found, key) ? found[key] : undefined), value);
}

/** Returns false if the path has a value already. */
function define(scope: Record<string, unknown>, [key = '', ...rest]: readonly string[], value: string): boolean {
  if (rest.length === 0) return !(key in scope) && Reflect.set(scope, key, value);
  const inner = (scope[key] ??= Object.create(null) as object);
  return isContainer(inner) && define(inner, rest, value);
}

/** A substitution that nothing defines becomes a variable: `${base.path}` gives `${vars.base_path}`. */
export async function readHocon(file: string): Promise<Hocon> {
  const included: Included = { files: [], skipped: [] };
  const tokens = withOrigins(tokensOf(file, included));
  requirePasswords(tokens);
  const scope = Object.create(null) as Record<string, unknown>;
  for (;;) {
    const root = new SandboxedContext({ strict: true, env: false, scope }).createNode(ObjectNode);
    let value: unknown;
    try {
      tokens.reduce((node, token) => node.append(token), root);
      // Substituted objects are shared, and each place has an origin of its own to lose.
      value = JSON.parse(JSON.stringify(await root.resolve()));
    } catch (error) {
      const missing = root.$.unresolvedPaths;
      if (missing.length === 0) throw syntaxError(error, file);
      const fields = new Map<string, string>();
      fieldOrigins(root, [], fields);
      // The others are defined, and only wait for these.
      const added = missing
        .filter(({ path }) => !fields.has(path.join('\n')))
        .filter(({ path }) => define(scope, path, `\${vars.${path.join('_').replace(/\W/g, '_')}}`));
      if (added.length > 0) continue;
      const { token, path } = missing[0] as (typeof missing)[0];
      throw unreadable(token.file, token.line, `\${${path.join('.')}} depends on itself.`);
    }
    const origins = new Map<string, string>();
    fieldOrigins(root, [], origins);
    takeOrigins(value, [], origins);
    const fileOf = (path: Path): string =>
      path.length > 0 ? (origins.get(path.join('\n')) ?? fileOf(path.slice(0, -1))) : file;
    const references = tokens.flatMap(({ type, value: opening, file: at }, i) =>
      type === SUBSTITUTION ? { file: at, name: tokens[i + 1]?.value ?? '', required: opening === '${' } : [],
    );
    const optional = references.filter(
      ({ name, required }) => !required && valueAt(value, name.split('.')) === undefined,
    );
    return { ...included, value, fileOf, optional, substituted: references.map(({ name }) => name) };
  }
}
