/** Which files belong to a table, and to which date: `orders_{yyyyMMdd}*.csv`, `changes/{yyyy/MM/dd}/*.json`. */
import type { Day } from '../calendar/day.js';
import { checkTellsDate, dayFromFields, escapeRegex, parsePattern, type Field } from '../calendar/pattern.js';
import { HeadraceError } from '../common/errors.js';
import type { FileSource } from './source.js';

/** A wildcard never matches the dot that starts a hidden name, which is how uploads in progress are often marked. */
const VISIBLE = '(?!\\.)';

const LONGEST = 1024;
/** Each one multiplies the ways in which a name may fail to match. */
const MAX_WILDCARDS = 8;

function patternError(pattern: string, problem: string, hint: string): HeadraceError {
  return new HeadraceError('BAD_DEFINITION', { message: `The file pattern "${pattern}" ${problem}.`, hint });
}

/** A compiled `files` pattern. The constructor refuses one that is malformed or that leads out of its source. */
export class FilePattern {
  /** The folder below which every match lies, with its closing slash. */
  readonly folder: string;
  /** How many names a match has below {@link folder}. */
  readonly depth: number;
  private readonly fields: Field[] = [];
  private readonly regex: RegExp;

  constructor(written: string) {
    const pattern = written.replace(/^(\.\/)+/, '').replace(/(?<=^|\/)(\*\*\/)+/g, '**/');
    if (pattern.length > LONGEST || (pattern.match(/\*+/g)?.length ?? 0) > MAX_WILDCARDS)
      throw patternError(
        pattern.slice(0, 100),
        `has more than ${LONGEST} characters or ${MAX_WILDCARDS} wildcards`,
        'Simplify it.',
      );
    if (/^\/|(^|\/)\.\.(\/|$)/.test(pattern)) {
      throw patternError(
        pattern,
        'leads out of its source',
        "Give the folder as the source's path, and the rest here.",
      );
    }
    const tokens: string[] = pattern.match(/\{[^{}]*\}|(?<=^|\/)\*\*\/|\*+|[^]/g) ?? [];
    const pieces = tokens.map((token, i) => {
      const start = i === 0 || tokens[i - 1]?.endsWith('/') ? VISIBLE : '';
      if (token === '**/') return `(?:${VISIBLE}[^/]+/)*`;
      if (token.startsWith('*')) return `${start}[^/]*?`;
      if (token === '?') return `${start}[^/]`;
      if (token === '{' || token === '}')
        throw patternError(pattern, 'has an unmatched brace', 'Write the date as {yyyyMMdd}.');
      if (!token.startsWith('{')) return escapeRegex(token);
      // After a wildcard, a date must not begin in the middle of a longer number.
      return (tokens[i - 1]?.endsWith('*') ? '(?<!\\d)' : '') + this.dateRegex(token.slice(1, -1));
    });
    if (this.fields.length > 0) checkTellsDate(this.fields, pattern);
    this.regex = new RegExp(`^${pieces.join('')}$`);
    this.folder = /^[^*?{]*\//.exec(pattern)?.[0] ?? '';
    this.depth = tokens.includes('**/') ? Infinity : pattern.slice(this.folder.length).split('/').length;
  }

  get dated(): boolean {
    return this.fields.length > 0;
  }

  /** Tests a path that is relative to the source and has forward slashes. */
  matches(path: string): boolean {
    return this.regex.test(path);
  }

  /** The date in a matching path, unless it is an impossible one. */
  dateOf(path: string): Day | undefined {
    const groups = this.regex.exec(path)?.slice(1) ?? [];
    return dayFromFields(this.fields.map((field, i) => [field, groups[i] ?? '']));
  }

  private dateRegex(datePattern: string): string {
    const pieces = parsePattern(datePattern).map((part) => {
      if (typeof part === 'string') return escapeRegex(part);
      this.fields.push(part);
      return `(${part.regex})`;
    });
    return pieces.join('');
  }
}

/** The patterns of a table's files, as they are written. */
export function patternsOf({
  pattern,
  patterns = [pattern],
}: Pick<FileSource, 'pattern' | 'patterns'>): readonly string[] {
  return patterns;
}

/** All of a table's patterns. A file belongs to the table if any of them matches, and the first of those gives its date. */
export class FilePatterns {
  readonly each: readonly FilePattern[];

  constructor(source: Pick<FileSource, 'pattern' | 'patterns'>) {
    this.each = patternsOf(source).map((written) => new FilePattern(written));
  }

  /** Whether a file's path tells its date. The patterns of a table all agree in this. */
  get dated(): boolean {
    return this.each.some(({ dated }) => dated);
  }

  /** Tests a path that is relative to the source and has forward slashes. */
  matches(path: string): boolean {
    return this.each.some((pattern) => pattern.matches(path));
  }

  /** The date in a matching path, unless it is an impossible one. */
  dateOf(path: string): Day | undefined {
    return this.each.map((pattern) => (pattern.matches(path) ? pattern.dateOf(path) : undefined)).find(Boolean);
  }
}
