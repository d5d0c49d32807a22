/** The plainest of Narwhals' and Polars' column expressions, as SQL. They are read as text, never evaluated. */
import { identifier } from '../../common/sql.js';

const RESERVED =
  /^(all|and|as|asc|at|by|case|cast|check|column|default|desc|distinct|else|end|from|group|having|in|into|is|join|left|like|limit|not|null|offset|on|or|order|right|select|table|then|to|union|unique|using|when|where|window|with)$/i;

/** A name, in quotes only where it needs them. */
export function sqlName(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) && !RESERVED.test(name) ? name : identifier(name);
}

const FUNCTIONS = new Map(
  Object.entries({
    ...{ min: 'min', max: 'max', sum: 'sum', mean: 'avg', count: 'count', abs: 'abs', median: 'median' },
    ...{ 'str.to_uppercase': 'upper', 'str.to_lowercase': 'lower' },
    ...{ 'dt.year': 'year', 'dt.month': 'month', 'dt.day': 'day' },
  }),
);

/** A cast to a whole number or a time is left out: what it does depends on a type that is not known here. */
const TYPES = new Map(Object.entries({ String: 'varchar', Utf8: 'varchar', Float64: 'double', Float32: 'float' }));
const PERIODS = new Map(Object.entries({ '1y': 'year', '1mo': 'month', '1d': 'day', '1h': 'hour', '1m': 'minute' }));

const CALL = /\s*\.?([\w.]+)\(\s*(?:"([^"\\]*)"|'([^'\\]*)'|(?:nw|pl)\.(?:dtypes\.)?(\w+)(?:\(\))?)?\s*\)/gy;

export interface Selected {
  readonly sql: string;
  readonly name: string;
}

function applied({ sql, name }: Selected, method: string, text?: string, type = ''): Selected | undefined {
  if (text === undefined) {
    if (method === 'cast' && TYPES.has(type)) return { sql: `cast(${sql} as ${TYPES.get(type)})`, name };
    return FUNCTIONS.has(method) && !type ? { sql: `${FUNCTIONS.get(method)}(${sql})`, name } : undefined;
  }
  if (method === 'alias') return { sql, name: text };
  if (method === 'struct.field') return { sql: `(${sql}).${sqlName(text)}`, name: text };
  if (method === 'dt.truncate' && PERIODS.has(text)) return { sql: `date_trunc('${PERIODS.get(text)}', ${sql})`, name };
  return undefined;
}

/** A column's name, or a chain such as `nw.col("a").min().alias("b")`. */
export function toSelected(written: unknown): Selected | undefined {
  if (typeof written !== 'string') return undefined;
  const text = written.trim();
  if (/^[\w ]+$/.test(text)) return { sql: sqlName(text), name: text };
  const calls = [...text.matchAll(CALL)];
  if (calls.map(([call]) => call).join('') !== text) return undefined;
  let found: Selected | undefined;
  for (const [i, [, method = '', double, single, type]] of calls.entries()) {
    const argument = double ?? single;
    if (i > 0) found = found && applied(found, method, argument, type);
    else if (/^((nw|pl|F)\.)?col$/.test(method) && argument && !/[*^]/.test(argument))
      found = { sql: sqlName(argument), name: argument };
  }
  return found;
}

/** Writes an item of a select list, with an alias only where it needs one. */
export function selectItem({ sql, name }: Selected): string {
  return sql === sqlName(name) ? sql : `${sql} as ${sqlName(name)}`;
}
