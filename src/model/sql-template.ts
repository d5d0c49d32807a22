/** SQL with dates still to be filled in. Each is written as its place demands, so that it can never become SQL itself. */
import type { Day } from '../calendar/day.js';
import { evaluate, type Variables } from '../calendar/expression.js';
import { fillPlaceholder, type Placeholder } from '../calendar/template.js';
import { literal } from '../common/sql.js';

interface SqlPlaceholder extends Placeholder {
  readonly inString: boolean;
}

export type SqlTemplate = readonly (string | SqlPlaceholder)[];

/** This day stands in for the real date while a definition is checked. */
export const SAMPLE_DAY = '2024-03-15' as Day;

function writePlaceholder(placeholder: SqlPlaceholder, variables: Variables): string {
  const text = fillPlaceholder(placeholder, variables);
  if (placeholder.inString) return text.replaceAll("'", "''");
  // Written bare, 2025-03-01 would be a subtraction.
  if (placeholder.pattern === undefined && evaluate(placeholder.expression, variables).type === 'date') {
    return `DATE '${text}'`;
  }
  if (/^-\d+$/.test(text)) return `(${text})`;
  return /^\d+$/.test(text) ? text : literal(text);
}

/** Fills in a template's dates, and returns SQL that can be run. */
export function renderSql(template: SqlTemplate, variables: Variables): string {
  return template.map((part) => (typeof part === 'string' ? part : writePlaceholder(part, variables))).join('');
}
