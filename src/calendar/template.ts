/** Dates in text: `@name` and `@{expression}`, each with an optional `%pattern%` after it. */
import { HeadraceError } from '../common/errors.js';
import type { Day } from './day.js';
import { evaluate, evaluateDay, type Variables } from './expression.js';
import { formatDay } from './pattern.js';

export interface Placeholder {
  readonly expression: string;
  readonly pattern?: string;
}

export type Template = readonly (string | Placeholder)[];

function unclosed(text: string, at: number, mark: string): HeadraceError {
  return new HeadraceError('BAD_DATE_EXPRESSION', {
    message: `The ${mark} in "${text.slice(at, at + 60)}" is not closed.`,
    hint: 'Write @{expression}, and put a date pattern between two percent signs: @date%yyyyMMdd%.',
  });
}

/** Splits text at its placeholders. An `@word` stays text unless `isVariable` knows it; it is given the word's offset. */
export function parseTemplate(text: string, isVariable: (name: string, at: number) => boolean): Template {
  const parts: (string | Placeholder)[] = [];
  const finder = /@(?:\{([^}]*)(\}?)|([A-Za-z_]+))(?:%([^%]*)(%?))?/g;
  let done = 0;
  for (let match = finder.exec(text); match; match = finder.exec(text)) {
    const [whole, expression, brace, name, pattern, percent] = match;
    if (name !== undefined && !isVariable(name, match.index)) {
      finder.lastIndex = match.index + 1;
      continue;
    }
    if (brace === '') throw unclosed(text, match.index, '{');
    if (percent === '') throw unclosed(text, match.index, '%');
    parts.push(text.slice(done, match.index), { expression: expression ?? `@${name}`, pattern });
    done = match.index + whole.length;
  }
  return [...parts, text.slice(done)].filter((part) => part !== '');
}

/** Works out a placeholder's expression, and writes the value in its pattern if it has one. */
export function fillPlaceholder({ expression, pattern }: Placeholder, variables: Variables): string {
  if (pattern === undefined) return String(evaluate(expression, variables).value);
  return formatDay(evaluateDay(expression, variables), pattern);
}

/** Fills in the dates of plain text. It quotes nothing, so SQL goes through `renderSql` instead. */
export function renderTemplate(text: string, variables: Variables): string {
  // A pattern that is left open is a mistake after any name, known or not.
  return parseTemplate(text, (name, at) => Object.hasOwn(variables, name) || /^@[A-Za-z_]+%[^%]*$/.test(text.slice(at)))
    .map((part) => (typeof part === 'string' ? part : fillPlaceholder(part, variables)))
    .join('');
}

/** The variables of a task's text. `@infoDate` is always the information date, wherever the range ends. */
export function taskVariables(infoDate: Day | undefined, from = infoDate, to = infoDate): Variables {
  if (!infoDate || !from || !to) return {};
  return { infoDate, date: infoDate, dateFrom: from, dateTo: to, infoDateBegin: from, infoDateEnd: to };
}

/** The variables that the ends of an input's window may use. */
export function windowVariables(infoDate: Day | undefined): Record<string, Day> {
  return infoDate ? { infoDate, date: infoDate } : {};
}
