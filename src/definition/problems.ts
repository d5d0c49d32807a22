import { isAbsolute, relative } from 'node:path';
import { HeadraceError } from '../common/errors.js';
import { count } from '../common/words.js';

/** One mistake in a definition. */
export interface Problem {
  readonly file: string;
  readonly line: number;
  readonly message: string;
  readonly hint: string;
}

/** Keys and list positions from the top of a definition. */
export type Path = readonly (string | number)[];

/** A definition file that has been read but not checked. */
export interface Document {
  readonly file: string;
  /** The data is absent if the file could not be read at all. */
  readonly data: unknown;
  /** The line of a key, or of its nearest parent that is written down. `offset` counts lines into a long text. */
  lineOf(path: Path, offset?: number): number;
}

/** Writes a path as messages show it, such as `tables.orders.expect[0]`. */
export function describePath(path: Path): string {
  return path
    .map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`))
    .join('')
    .replace(/^\./, '');
}

/** Shortens the path of a file that lies below the current folder, and leaves any other as it is. */
export function displayPath(file: string): string {
  if (!isAbsolute(file)) return file;
  const short = relative(process.cwd(), file);
  return short.startsWith('..') || isAbsolute(short) ? file : short || '.';
}

function byPlace(a: Problem, b: Problem): number {
  if (a.file === b.file) return a.line - b.line;
  return a.file < b.file ? -1 : 1;
}

/** Every mistake that was found in a project's definitions. */
export class DefinitionError extends HeadraceError {
  readonly problems: readonly Problem[];

  constructor(found: readonly Problem[]) {
    const unique = [...new Map(found.map((problem) => [JSON.stringify(problem), problem])).values()];
    const problems = unique.map((problem) => ({ ...problem, file: displayPath(problem.file) })).sort(byPlace);
    const list = problems.map(({ file, line, message, hint }) => `${file}:${line}: ${message}\n  ${hint}`);
    super('BAD_DEFINITION', {
      message: [`The definition has ${count(problems.length, 'mistake')}.`, ...list].join('\n'),
      hint: 'Nothing was run. Check your changes with "headrace validate".',
    });
    this.problems = problems;
  }
}

/** A place in a definition, at which mistakes can be noted while checking goes on. */
export class Site {
  constructor(
    private readonly document: Document,
    readonly problems: Problem[],
    readonly path: Path = [],
  ) {}

  get file(): string {
    return this.document.file;
  }

  /** The place of a key, or of an item of a list, below this one. */
  at(...keys: Path): Site {
    return new Site(this.document, this.problems, [...this.path, ...keys]);
  }

  /** The same place, for a check whose complaints would only repeat others. */
  muted(): Site {
    return new Site(this.document, [], this.path);
  }

  /** Notes a mistake here. `offset` counts lines into a long text, such as a query. */
  report(message: string, hint: string, offset?: number): void {
    this.problems.push(this.problem(message, hint, offset));
  }

  /** Places a message here without noting it as a mistake. */
  problem(message: string, hint: string, offset?: number): Problem {
    const where = this.path.length > 0 ? `${describePath(this.path)}: ` : '';
    return { file: this.file, line: this.document.lineOf(this.path, offset), message: where + message, hint };
  }

  /** Runs a check, and notes its error here instead of passing it on. */
  attempt<T>(check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      this.report(error.message, error.hint);
      return undefined;
    }
  }

  /** Runs a check as {@link attempt} does, and says whether it found nothing. */
  passes(check: () => void): boolean {
    const before = this.problems.length;
    this.attempt(check);
    return this.problems.length === before;
  }
}
