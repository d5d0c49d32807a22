/** Gathers a Python file and the local modules that it imports. It runs none of them. */
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { digest } from '../../common/digest.js';
import type { PythonModule, PythonStep } from '../../model/step.js';
import type { Site } from '../problems.js';
import { readTextFile } from '../read/text-file.js';
import { requirementsOf } from '../resolve/requirements.js';
import { defines, importsOf, statementsOf, type Statement } from './python-syntax.js';

const INIT = '__init__.py';

/** Python minds the case of a name even where the file system does not. */
function exists(file: string): boolean {
  return existsSync(file) && readdirSync(dirname(file)).includes(basename(file));
}

/** The folder from which a file is imported: its own, or the one above the package that it belongs to. */
function rootOf(file: string): string {
  const folder = dirname(file);
  return folder !== file && existsSync(join(folder, INIT)) ? rootOf(folder) : folder;
}

class Modules {
  readonly found = new Map<string, PythonModule & { readonly statements: readonly Statement[] }>();

  constructor(
    private readonly roots: readonly string[],
    private readonly site: Site,
  ) {}

  /** Importing `a.b.c` runs `a` and `a.b` as well. Names that are not local belong to installed packages. */
  import(names: readonly string[]): void {
    for (let length = 1; length <= names.length; length++) {
      const stem = names.slice(0, length).join('/');
      const places = this.roots.flatMap((root) => [`${stem}/${INIT}`, `${stem}.py`].map((path) => ({ root, path })));
      const place = places.find(({ root, path }) => exists(join(root, path)));
      if (place) this.add(place.root, place.path);
    }
  }

  add(root: string, path: string): void {
    if (this.found.has(path)) return;
    const code = this.site.attempt(() => readTextFile(join(root, path))) ?? '';
    const statements = statementsOf(code);
    const file = relative(dirname(this.site.file), join(root, path)).replaceAll(sep, '/');
    this.found.set(path, { path, file, code, statements });
    for (const name of importsOf(statements)) {
      const dots = name.length - name.replace(/^\.+/, '').length;
      const names = [...(dots > 0 ? path.split('/').slice(0, -dots) : []), ...name.slice(dots).split('.')];
      for (const each of this.expanded(names)) this.import(each);
    }
  }

  /** `from package import *` imports the modules that the package's `__all__` lists. */
  private expanded(names: readonly string[]): (readonly string[])[] {
    if (names.at(-1) !== '*') return [names];
    const parent = names.slice(0, -1);
    this.import(parent);
    const listed = this.found
      .get([...parent, INIT].join('/'))
      ?.statements.flatMap(({ tokens }) => (tokens[0] === '__all__' ? tokens : []));
    return (listed ?? []).flatMap((token) => (/^['"]\w+['"]$/.test(token) ? [[...parent, token.slice(1, -1)]] : []));
  }
}

/** Makes a step of a Python file and its local imports, with a fingerprint that ignores comments and layout. */
export function resolvePython(
  file: string,
  options: Record<string, unknown>,
  site: Site,
): { step: PythonStep; fingerprint: string } {
  const absolute = resolve(dirname(site.file), file);
  const root = rootOf(absolute);
  const path = relative(root, absolute).replaceAll(sep, '/');
  const names = path.replace(/(\/__init__)?\.py$/, '').split('/');
  const modules = new Modules([root, dirname(site.file)], site);
  if (!/^[^.]+\.py$/.test(path)) {
    site.report(`Python cannot import ${file}.`, 'Give it a name that ends in .py and has no other dot.');
  } else if (existsSync(absolute)) {
    modules.add(root, path);
    modules.import(names.slice(0, -1));
    if (!defines(modules.found.get(path)?.statements ?? [], 'run'))
      site.report(`${file} does not define run.`, 'Write, outside any class: def run(context): ...');
  } else {
    site.report(`${file} does not exist.`, 'The path is relative to the definition.');
  }
  const found = [...modules.found.values()];
  return {
    step: {
      kind: 'python',
      file,
      module: names.join('.'),
      modules: found.map(({ path, file, code }) => ({ path, file, code })),
      requirements: requirementsOf(site),
      options,
    },
    // The step's own file is first, and its name does not count.
    fingerprint: digest(found.map(({ path, statements }, i) => [i > 0 && path, statements])),
  };
}
