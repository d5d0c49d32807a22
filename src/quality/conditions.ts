/** What a rule demands, as SQL for any engine. */
import type { Day } from '../calendar/day.js';
import { taskVariables } from '../calendar/template.js';
import type { Dialect } from '../engines/cluster/dialect.js';
import type { Relation } from '../engines/duckdb/relation.js';
import { findByName, type Column } from '../model/column-type.js';
import type { Action, Rule, Test } from '../model/contract.js';
import { renderSql } from '../model/sql-template.js';

interface Setting {
  /** The rows to check. On a cluster, only their declared columns are known. */
  readonly rows: Relation;
  readonly infoDate?: Day;
  readonly dialect: Dialect;
  readonly viewOf: (input: string) => string;
}

/** Quoted, '1.5' would be rounded to meet an integer column. */
function valueFor(column: Column | undefined, text: string, { literal, type }: Dialect): string {
  const isNumber = !column || /^(smallint|int|bigint|float|double|decimal)/.test(column.type);
  if (isNumber && /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(text)) return text;
  // Athena compares text with nothing else.
  return column && /^(boolean|date|timestamp)/.test(column.type)
    ? `cast(${literal(text)} as ${type(column.type)})`
    : literal(text);
}

/** SQL that is true for a row, or for the whole table, that passes the test. */
export function conditionOf(test: Test, { rows, infoDate, dialect, viewOf }: Setting): string {
  const { identifier, literal } = dialect;
  if ('sql' in test) return renderSql(test.sql, taskVariables(infoDate));
  if (test.kind === 'unique') return `count(*) over (partition by ${test.columns.map(identifier).join(', ')}) = 1`;
  const [value, column] = [identifier(test.column), findByName(rows.columns, test.column)];
  const asText = `cast(${value} as ${dialect.type('string')})`;
  const endOfDate = (seconds: number): string => {
    const time = new Date(Date.parse(infoDate ?? '') + (86_400 + seconds) * 1000).toISOString();
    return `timestamp '${time.slice(0, -1).replace('T', ' ')}'`;
  };
  const unlessNull = (condition: string): string => `${value} is null or ${condition}`;
  switch (test.kind) {
    case 'not_null':
      return !column || column.type === 'string' ? `${asText} <> ''` : `${value} is not null`;
    case 'regexp':
      return dialect.matches(asText, literal(test.pattern));
    case 'past':
      return unlessNull(`${value} < ${endOfDate(test.seconds)}`);
    case 'future':
      return unlessNull(`${value} >= ${endOfDate(-test.seconds)}`);
    case 'accepted':
      return unlessNull(`${value} in (${test.values.map((text) => valueFor(column, text, dialect)).join(', ')})`);
    case 'range': {
      const end = (operator: string, text?: string): string =>
        text === undefined ? 'true' : `${value} ${operator} ${valueFor(column, text, dialect)}`;
      return unlessNull(`(${end('>=', test.min)} and ${end('<=', test.max)})`);
    }
    case 'references':
      return unlessNull(`${value} in (select other.${identifier(test.to)} from ${viewOf(test.table)} other)`);
    case 'freshness': {
      const fresh = `coalesce(max(${value}) >= ${endOfDate(-test.seconds)}, false)`;
      if (test.groupBy.length === 0) return fresh;
      const groups = `select ${fresh} as fresh from (${rows.sql}) group by ${test.groupBy.map(identifier).join(', ')}`;
      return `select bool_and(fresh) from (${groups})`;
    }
  }
}

/** What becomes of a row, as SQL over the flags that say which rules it breaks. Quarantine goes before dropping. */
export function sortingOf(
  rules: readonly Rule[],
  flag: (i: number) => string,
  { literal }: Dialect,
): Record<'kept' | 'dropped' | 'quarantined' | 'reason', string> {
  const anyOf = (action: Action): string =>
    `(${['false', ...rules.flatMap((rule, i) => (rule.action === action ? flag(i) : []))].join(' or ')})`;
  const names = rules.map(({ name }, i) => `case when ${flag(i)} then ${literal(name)} end`);
  return {
    kept: `not ${anyOf('drop')} and not ${anyOf('quarantine')}`,
    dropped: `${anyOf('drop')} and not ${anyOf('quarantine')}`,
    quarantined: anyOf('quarantine'),
    reason: `concat_ws(', ', ${names.join(', ')})`,
  };
}
