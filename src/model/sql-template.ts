/** SQL with variables. Each value is written as its place demands, so that it can never become SQL itself. */
import type { Day } from '../calendar/day.js';
import { evaluate, type Variables } from '../calendar/expression.js';
import { fillPlaceholder, parseTemplate, taskVariables, type Placeholder } from '../calendar/template.js';
import { HeadraceError } from '../common/errors.js';
import { bareStatement, literal, sqlTokens, type SqlToken } from '../common/sql.js';
import { VAR_REFERENCE, varValue, type Vars, type VarValue } from '../definition/read/variables.js';

interface SqlPlaceholder extends Placeholder {
  readonly inString: boolean;
}

export type SqlTemplate = readonly (string | SqlPlaceholder)[];

/** Stands in for the real date while a definition is checked. */
export const SAMPLE_DAY = '2024-03-15' as Day;

function writeVar(value: VarValue, name: string, place: SqlToken['kind']): string {
  const text = String(value);
  if (place === 'string') return text.replaceAll("'", "''");
  if (place === 'name') return text.replaceAll('"', '""');
  if (place === 'code') {
    if (/^-(0|[1-9]\d*)(\.\d+)?$/.test(text)) return `(${text})`;
    return /^([A-Za-z_]\w*(\.[A-Za-z_]\w*)?|(0|[1-9]\d*)(\.\d+)?)$/.test(text) ? text : literal(text);
  }
  throw new HeadraceError('BAD_DEFINITION', {
    message: `The variable "${name}" stands in an E'' or dollar-quoted string.`,
    hint: 'Use it in plain single quotes.',
  });
}

export function compileSql(sql: string, vars: Vars): SqlTemplate {
  const dateVariables = taskVariables(SAMPLE_DAY);
  return sqlTokens(bareStatement(sql)).flatMap(({ kind, text }) => {
    // An @ after a letter or digit is part of an address, such as ann@date.example.
    const isVariable = (name: string, at: number): boolean =>
      Object.hasOwn(dateVariables, name) && !/[\p{L}\p{N}]/u.test(text[at - 1] ?? '');
    const parts = kind === 'code' || kind === 'string' ? parseTemplate(text, isVariable) : [text];
    const withVars = (part: string, place = kind): string =>
      part.replace(VAR_REFERENCE, (_, name: string) => writeVar(varValue(vars, name), name, place));
    return parts.map((part) => (typeof part === 'string' ? withVars(part) : { ...part, inString: kind === 'string' }));
  });
}

/**
 * In Spark's strings a backslash escapes, and a doubled quote does not. Spelled as a code point, a quote means the
 * same there, and cannot be taken for the end of a string here.
 */
export function compileSparkSql(sql: string, vars: Vars): SqlTemplate {
  const spelled = (character: string): string => `\\u00${character.charCodeAt(0).toString(16)}`;
  const values = Object.entries(vars).map(([name, value]): [string, VarValue] => [
    name,
    typeof value === 'string' ? value.replace(/['"\\]/g, spelled) : value,
  ]);
  const text = sql.replace(/\\(.)/g, (escape, next: string) => (/['"]/.test(next) ? spelled(next) : escape));
  return compileSql(text, Object.fromEntries(values));
}

function writePlaceholder(placeholder: SqlPlaceholder, variables: Variables): string {
  const text = fillPlaceholder(placeholder, variables);
  if (placeholder.inString) return text.replaceAll("'", "''");
  // Written bare, 2025-03-01 would be a subtraction.
  if (placeholder.pattern === undefined && evaluate(placeholder.expression, variables).type === 'date') {
    return `DATE '${text}'`;
  }
  return /^\d+$/.test(text) ? text : /^-\d+$/.test(text) ? `(${text})` : literal(text);
}

export function renderSql(template: SqlTemplate, variables: Variables): string {
  return template.map((part) => (typeof part === 'string' ? part : writePlaceholder(part, variables))).join('');
}

/** The template without its layout, so that reformatting a query does not change its fingerprint. */
export function sqlEssence(template: SqlTemplate): string {
  const text = template.map((part) =>
    typeof part === 'string' ? part : `@{${part.expression}}%${part.pattern ?? ''}%`,
  );
  return sqlTokens(text.join(''))
    .map(({ kind, text }) => (kind === 'code' ? text.replace(/\s+/g, ' ').replace(/ ?([(),]) ?/g, '$1') : text))
    .join('')
    .trim();
}
