/** Turns SQL as it is written into a template. Each value is quoted as its place demands, so it never becomes SQL. */
import { parseTemplate, taskVariables } from '../../calendar/template.js';
import { HeadraceError } from '../../common/errors.js';
import { bareStatement, literal, sqlTokens, type SqlToken } from '../../common/sql.js';
import { SAMPLE_DAY, type SqlTemplate } from '../../model/sql-template.js';
import type { Vars, VarValue } from '../../model/variables.js';
import { VAR_REFERENCE, varValue } from './variable-reference.js';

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

/** Replaces `${vars.name}` in SQL, and leaves a placeholder for each date, which every task fills in for itself. */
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
 * Compiles Spark's SQL. In its strings a backslash escapes, and a doubled quote does not. Spelled as a code point, a
 * quote means the same there, and cannot be taken for the end of a string here.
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
