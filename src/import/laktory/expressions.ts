/** The plainer column expressions of Narwhals, Polars and PySpark, as SQL. They are read as text, never evaluated. */
import { identifier, literal } from '../../common/sql.js';
import { respell } from '../spark-sql.js';

const RESERVED =
  /^(all|and|as|asc|at|by|case|cast|check|column|default|desc|distinct|else|end|from|group|having|in|into|is|join|left|like|limit|not|null|offset|on|or|order|right|select|table|then|to|union|unique|using|when|where|window|with)$/i;

/** A name, in quotes only where it needs them. */
export function sqlName(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) && !RESERVED.test(name) ? name : identifier(name);
}

const FUNCTIONS = new Map(
  Object.entries({
    ...{ min: 'min', max: 'max', sum: 'sum', mean: 'avg', count: 'count', abs: 'abs', median: 'median' },
    ...{ avg: 'avg', upper: 'upper', lower: 'lower', year: 'year', month: 'month' },
    ...{ 'str.to_uppercase': 'upper', 'str.to_lowercase': 'lower' },
    ...{ 'dt.year': 'year', 'dt.month': 'month', 'dt.day': 'day' },
  }),
);

/** A cast to a whole number or a time is left out: what it does depends on a type that is not known here. */
const TYPES = new Map(
  Object.entries({
    string: 'varchar',
    utf8: 'varchar',
    float64: 'double',
    double: 'double',
    float32: 'float',
    float: 'float',
  }),
);
const PERIODS = new Map(Object.entries({ '1y': 'year', '1mo': 'month', '1d': 'day', '1h': 'hour', '1m': 'minute' }));
const CONSTANTS = new Map(Object.entries({ True: 'true', False: 'false', None: 'null' }));
const NULL_TESTS = new Map(
  Object.entries({ is_null: 'is null', isNull: 'is null', is_not_null: 'is not null', isNotNull: 'is not null' }),
);

/** Python's binary operators with their spellings in SQL, from the loosest to the tightest. */
const OPERATORS: readonly Readonly<Record<string, string>>[] = [
  { '==': '=', '!=': '<>', '<': '<', '<=': '<=', '>': '>', '>=': '>=' },
  { '|': 'or' },
  { '&': 'and' },
  { '+': '+', '-': '-' },
  { '*': '*', '/': '/' },
];

const TOKEN = /\s*("[^"\\]*"|'[^'\\]*'|\d+(?:\.\d+)?|\.?[A-Za-z_][\w.]*|[=!<>]=|\S)/g;
const MODULE = /^(nw|pl|F|LF|T)\.((expr|Expr|dtypes|laktory)\.(?=\w))*/;

export type Dialect = 'spark' | 'polars';

export interface Selected {
  readonly sql: string;
  readonly name: string;
}

/** Ends the reading of an expression that is not understood. */
class NotUnderstood extends Error {}

function understood<T>(value: T | undefined): T {
  if (value === undefined) throw new NotUnderstood();
  return value;
}

function textOf(token: string | undefined): string | undefined {
  return token !== undefined && /^(["']).*\1$/s.test(token) ? token.slice(1, -1) : undefined;
}

/** Applies a method. Its `argument` is a text, or the name of a type. */
function applied({ sql, name }: Selected, method: string, argument: string | undefined): Selected | undefined {
  if (argument === undefined) {
    if (NULL_TESTS.has(method)) return { sql: `(${sql} ${NULL_TESTS.get(method)})`, name };
    return FUNCTIONS.has(method) ? { sql: `${FUNCTIONS.get(method)}(${sql})`, name } : undefined;
  }
  if (method === 'alias') return { sql, name: argument };
  if (method === 'struct.field' || method === 'getField')
    return { sql: `(${sql}).${sqlName(argument)}`, name: argument };
  const [type, period] = [TYPES.get(argument.toLowerCase().replace(/type$/, '')), PERIODS.get(argument)];
  if (method === 'cast' && type) return { sql: `cast(${sql} as ${type})`, name };
  return method === 'dt.truncate' && period ? { sql: `date_trunc('${period}', ${sql})`, name } : undefined;
}

/** Reads one Python expression by recursive descent. A result has the name of its leftmost column, as in Polars. */
class ExpressionReader {
  private readonly tokens: string[];

  constructor(
    text: string,
    private readonly dialect: Dialect,
  ) {
    this.tokens = [...text.matchAll(TOKEN)].map(([, token = '']) => token);
  }

  whole(): Selected {
    const found = this.operation(0);
    return understood(this.tokens.length === 0 ? found : undefined);
  }

  column(name: string): Selected {
    if (/[*^`]/.test(name) || name === '') throw new NotUnderstood();
    // In Spark a dot leads into a struct.
    const parts = this.dialect === 'spark' ? name.split('.') : [name];
    return { sql: parts.map(sqlName).join('.'), name: parts.at(-1) as string };
  }

  private skip(token: string): boolean {
    return this.tokens[0] === token && this.tokens.shift() !== undefined;
  }

  private expect(token: string): void {
    if (!this.skip(token)) throw new NotUnderstood();
  }

  private operation(level: number): Selected {
    const operators = OPERATORS[level];
    if (!operators) return this.chain();
    let left = this.operation(level + 1);
    while (Object.hasOwn(operators, this.tokens[0] ?? '')) {
      const operator = operators[this.tokens.shift() as string];
      const right = this.operation(level + 1);
      // Dividing by zero gives NULL in Spark, and infinity in Polars and DuckDB.
      const operand = operator === '/' && this.dialect === 'spark' ? `nullif(${right.sql}, 0)` : right.sql;
      left = { sql: `(${left.sql} ${operator} ${operand})`, name: left.name };
    }
    return left;
  }

  private chain(): Selected {
    const negation = ['-', '~'].find((sign) => this.skip(sign));
    if (negation) {
      const { sql, name } = this.chain();
      return { sql: negation === '-' ? `(- ${sql})` : `(not ${sql})`, name };
    }
    let found = this.operand();
    while (/^\.\w/.test(this.tokens[0] ?? '')) {
      const method = (this.tokens.shift() as string).slice(1);
      found = understood(applied(found, method, this.plainArgument()));
    }
    return found;
  }

  /** Reads `()`, `("text")` or `(module.Type())`. */
  private plainArgument(): string | undefined {
    this.expect('(');
    if (this.skip(')')) return undefined;
    const token = understood(this.tokens.shift());
    const argument = textOf(token) ?? understood(MODULE.test(token) ? token.replace(MODULE, '') : undefined);
    if (this.skip('(')) this.expect(')');
    this.expect(')');
    return argument;
  }

  private operand(): Selected {
    if (this.skip('(')) {
      const inner = this.operation(0);
      this.expect(')');
      return inner;
    }
    const token = understood(this.tokens.shift());
    const text = textOf(token);
    if (text !== undefined) return { sql: literal(text), name: 'literal' };
    if (/^\d/.test(token) || CONSTANTS.has(token)) return { sql: CONSTANTS.get(token) ?? token, name: 'literal' };
    return this.call(token.replace(MODULE, ''));
  }

  private call(name: string): Selected {
    if (name === 'lit') return this.operand();
    if (name === 'col') return this.column(understood(this.plainArgument()));
    if (name === 'expr' || name === 'sql_expr') {
      const sql = understood(this.plainArgument());
      return { sql: `(${this.dialect === 'spark' ? respell(sql) : sql})`, name: sql };
    }
    this.expect('(');
    // A text that is given to a function names a column.
    const column = textOf(this.tokens[0]);
    const argument = column === undefined ? this.operation(0) : this.column(column);
    if (column !== undefined) this.tokens.shift();
    this.expect(')');
    return understood(applied(argument, name, undefined));
  }
}

/** Converts a column's name, or an expression such as `nw.col("a").min().alias("b")`, if all of it is understood. */
export function toSelected(written: unknown, dialect: Dialect): Selected | undefined {
  if (typeof written !== 'string') return undefined;
  const text = written.trim();
  const reader = new ExpressionReader(text, dialect);
  try {
    return /^[\w .]+$/.test(text) ? reader.column(text) : reader.whole();
  } catch (error) {
    if (error instanceof NotUnderstood) return undefined;
    throw error;
  }
}

/** Writes an item of a select list, with an alias only where it needs one. */
export function selectItem({ sql, name }: Selected): string {
  return sql === sqlName(name) ? sql : `${sql} as ${sqlName(name)}`;
}
