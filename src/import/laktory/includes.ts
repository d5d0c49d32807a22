/**
 * Reads Laktory's YAML with the local files that it includes: `!use PATH` for a value, `- !extend PATH` for items of a
 * list, `<<: !update PATH` for keys of a map, and `${include.PATH}`, which older versions have for the first and last.
 */
import { readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isScalar, visit } from 'yaml';
import { isContainer } from '../../common/data.js';
import { VAR_REFERENCE } from '../../definition/code/variable-reference.js';
import { displayPath, type Path } from '../../definition/problems.js';
import { readTextFile } from '../../definition/read/text-file.js';
import { parseYaml, unreadable } from '../yaml-input.js';

const MERGE_KEY = '<<';
const MAX_FILES = 1000;
const TAGS = ['!use', '!extend', '!update'] as const;

class Include {
  constructor(
    readonly tag: (typeof TAGS)[number],
    readonly path: string,
  ) {}
}

/** Returns the include that a value stands for, if it does. */
function includeIn(value: unknown): Include | undefined {
  if (value instanceof Include) return value;
  const path = typeof value === 'string' ? /^\$\{include\.(.+)\}$/.exec(value.trim())?.[1] : undefined;
  return path === undefined ? undefined : new Include('!use', path);
}

function parse(file: string): unknown {
  const isMergeKey = (key: unknown): key is { value: unknown } => isScalar(key) && key.value === MERGE_KEY;
  const document = parseYaml(file, {
    customTags: TAGS.map((tag) => ({ tag, resolve: (path: string) => new Include(tag, path) })),
    uniqueKeys: (a, b) => isScalar(a) && isScalar(b) && a.value === b.value && !isMergeKey(a),
  });
  // A map may have several merge keys, and an object could hold only one of them.
  let merges = 0;
  visit(document, { Pair: (_, { key }) => void (isMergeKey(key) && (key.value = `${MERGE_KEY}${merges++}`)) });
  return document.toJS();
}

/** One file of Laktory's, with everything that it includes put in place. */
export class IncludingYaml {
  readonly value: unknown;
  /** Every file that was read. */
  readonly files: string[] = [];
  /** The variables that the paths of included files refer to, with the values that they were given. */
  readonly pathVariables: Record<string, string> = {};
  private readonly origins = new WeakMap<object, string>();

  /** `vars` go over the variables of the files themselves. */
  constructor(
    private readonly file: string,
    private readonly vars: Readonly<Record<string, string>>,
  ) {
    this.value = this.read(file, [], {});
  }

  /** Returns the file in which the list or map around a key was written. */
  fileOf(path: Path): string {
    let [value, file] = [this.value, this.file];
    for (const key of path) {
      value = isContainer(value) ? value[key] : undefined;
      if (isContainer(value)) file = this.origins.get(value) ?? file;
    }
    return file;
  }

  /** `chain` is the files that lead to this one, and `scope` has the variables that they define. */
  private read(file: string, chain: readonly string[], scope: object): unknown {
    const from = chain.at(-1) ?? file;
    if (chain.includes(file)) throw unreadable(from, undefined, 'These files include each other.');
    if (this.files.push(file) > MAX_FILES)
      throw unreadable(from, undefined, `More than ${MAX_FILES} files are included.`);
    const found = statSync(file, { throwIfNoEntry: false });
    if (!found) throw unreadable(from, undefined, `It includes ${displayPath(file)}, which does not exist.`);
    if (found.isDirectory()) {
      const names = readdirSync(file, { recursive: true, encoding: 'utf8' }).filter((name) => /\.ya?ml$/.test(name));
      return names.sort().map((name) => this.read(join(file, name), chain, scope));
    }
    if (/\.sql$/i.test(file)) return readTextFile(file);
    if (!/\.(ya?ml|json)$/i.test(file)) throw unreadable(from, undefined, 'Only YAML and SQL files can be included.');
    return this.expand(parse(file), [...chain, file], scope);
  }

  private include({ path }: Include, chain: readonly string[], scope: object): unknown {
    const file = chain.at(-1) as string;
    const filled = path.replace(VAR_REFERENCE, (_, name: string) => {
      const value = this.vars[name] ?? (scope as Record<string, unknown>)[name];
      if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean')
        return (this.pathVariables[name] = String(value));
      throw unreadable(file, undefined, `The path ${path} needs a value. Give one with --var ${name}=VALUE.`);
    });
    return this.read(resolve(dirname(file), filled), chain, scope);
  }

  private expand(value: unknown, chain: readonly string[], scope: object): unknown {
    const include = includeIn(value);
    if (include) return this.include(include, chain, scope);
    if (!isContainer(value)) return value;
    const expanded = Array.isArray(value) ? this.expandList(value, chain, scope) : this.expandMap(value, chain, scope);
    if (isContainer(expanded)) this.origins.set(expanded, chain.at(-1) as string);
    return expanded;
  }

  private expandList(items: readonly unknown[], chain: readonly string[], scope: object): unknown[] {
    return items.flatMap((item) => {
      const expanded = this.expand(item, chain, scope);
      return includeIn(item)?.tag === '!extend' ? expanded : [expanded];
    });
  }

  private expandMap(map: Record<string, unknown>, chain: readonly string[], outer: object): unknown {
    // YAML takes a placeholder without quotes, such as {nodes.prices}, for a map.
    const [first = '', ...others] = Object.keys(map);
    if (others.length === 0 && map[first] === null && /^(df$|nodes\.|sources\.)/.test(first)) return `{${first}}`;

    const own = this.expand(map.variables, chain, outer);
    const firstEnvironment: unknown = isContainer(map.environments) ? Object.values(map.environments)[0] : undefined;
    const scope = {
      ...(isContainer(firstEnvironment) && (firstEnvironment.variables as object)),
      ...outer,
      ...(own as object),
    };
    let expanded: Record<string, unknown> = {};
    for (const [key, written] of Object.entries(map)) {
      const value = key === 'variables' ? own : this.expand(written, chain, scope);
      if (!key.startsWith(MERGE_KEY)) expanded = { ...expanded, [key]: value };
      else if (!isContainer(value))
        throw unreadable(chain.at(-1) as string, undefined, `What follows ${MERGE_KEY} is not a map.`);
      // As in Laktory, an update goes over the keys before it. YAML's own merge never does.
      else if (includeIn(written)?.tag === '!update') expanded = { ...expanded, ...value };
      else expanded = [value].flat().reduce<typeof expanded>((merged, one) => ({ ...one, ...merged }), expanded);
    }
    return expanded;
  }
}
