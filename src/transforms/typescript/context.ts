/** Builds the context that the user's code is given. It runs in the worker. */
import type { Day } from '../../calendar/day.js';
import { evaluateDay } from '../../calendar/expression.js';
import { taskVariables } from '../../calendar/template.js';
import { HeadraceError } from '../../common/errors.js';
import { identifier, literal, sqlTokens } from '../../common/sql.js';
import { nearest } from '../../common/words.js';
import type { Row } from '../../engines/duckdb/values.js';
import { dateValue } from '../../lake/layout.js';
import { sameName } from '../../model/column-type.js';
import type { InputSummary } from '../inputs.js';
import type { Context, DateRange, Log, Relation } from './api.js';
import type { CodeTask } from './protocol.js';

type Fetch = (sql: string) => AsyncIterable<readonly Row[]>;

/** The relation that the user's code holds. It asks the run for its rows only when they are read. */
export class Query<R = Row> implements Relation<R> {
  readonly #fetch: Fetch;

  constructor(
    readonly text: string,
    fetch: Fetch,
  ) {
    this.#fetch = fetch;
  }

  async rows(): Promise<R[]> {
    const all: Row[] = [];
    for await (const batch of this.#fetch(this.text)) all.push(...batch);
    return all as R[];
  }

  async *[Symbol.asyncIterator](): AsyncIterator<R> {
    for await (const batch of this.#fetch(this.text)) yield* batch as R[];
  }
}

/** The error for code that reads a table which its job has not declared. */
export function undeclaredInput(file: string, name: string, declared: readonly string[]): HeadraceError {
  const similar = nearest(name, declared);
  return new HeadraceError('UNDECLARED_INPUT', {
    message: `${file} reads "${name}", which is not among the job's inputs.`,
    hint: similar
      ? `Did you mean "${similar}"?`
      : `List it under inputs, so that Headrace knows what to rebuild when it changes.`,
  });
}

function toSql(value: unknown): string {
  if (value instanceof Query) return `(${value.text}\n)`;
  if (value === null) return 'null';
  if (typeof value === 'string') return literal(value);
  if (typeof value === 'boolean') return String(value);
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return `(${value as number})`;
  if (typeof value === 'number') return `('${value}'::double)`;
  if (value instanceof Date) return `TIMESTAMPTZ '${value.toISOString()}'`;
  if (value instanceof Uint8Array) return `from_hex('${Buffer.from(value).toString('hex')}')`;
  if (Array.isArray(value)) return `[${value.map(toSql).join(', ')}]`;
  throw new TypeError(`sql cannot take ${value instanceof Promise ? 'a promise' : typeof value} as a value.`);
}

function interpolate(strings: TemplateStringsArray, values: readonly unknown[]): string {
  if (typeof strings !== 'object')
    throw new TypeError('sql is a template tag: write sql`select ...`, not sql("select ...").');
  // The text is taken raw, so that a backslash in a regular expression means what it does in a .sql file.
  const pieces = strings.raw.map((piece) =>
    piece.replace(/\\([`$]|\\)/g, (all, escaped: string) => (escaped === '\\' ? all : escaped)),
  );
  if (sqlTokens(pieces.join('\0')).some(({ kind, text }) => kind !== 'code' && text.includes('\0'))) {
    throw new TypeError('A value in sql stands inside quotes or a comment. Write ${value} bare: it is quoted for you.');
  }
  return pieces.map((piece, i) => (i === 0 ? piece : ` ${toSql(values[i - 1])} ${piece}`)).join('');
}

/** Makes the argument of `run` and `validate`. `fetch` has the run carry out a query. */
export function createContext(task: CodeTask, fetch: Fetch, log: Log): Context {
  const previous: InputSummary[] = task.hasPrevious ? [{ names: ['previous'], dates: [] }] : [];
  const inputs = [...task.inputs, ...previous];

  const find = (name: string): InputSummary => {
    const input = inputs.find(({ names }) => names.some((known) => sameName(known, name)));
    if (!input)
      throw undeclaredInput(
        task.file,
        name,
        inputs.flatMap(({ names }) => names),
      );
    return input;
  };
  const read = <R>(name: string, dates?: readonly Day[]): Query<R> => {
    const { dateColumn } = find(name);
    const from = `select * from ${name.split('.').map(identifier).join('.')}`;
    if (!dates || !dateColumn) return new Query(from, fetch);
    const values = dates.map((date) => literal(dateValue(dateColumn, date)));
    return new Query(`${from} where ${identifier(dateColumn.name)} in (${values.join(', ') || 'null'})`, fetch);
  };
  const within = (name: string, range: DateRange): Day[] => {
    const input = find(name);
    const [from, to] = [range.from, range.to].map((end) =>
      end === undefined ? undefined : evaluateDay(end, taskVariables(task.infoDate)),
    );
    const outside = (day?: Day): boolean => day !== undefined && (day < (input.from ?? day) || day > (input.to ?? day));
    if (!input.dateColumn || outside(from) || outside(to)) {
      const window = input.dateColumn ? `its window is ${input.from ?? ''}..${input.to ?? ''}` : 'it has no dates';
      throw new HeadraceError('UNDECLARED_INPUT', {
        message: `${task.file} asks for ${name} ${from ?? ''}..${to ?? ''}, but ${window}.`,
        hint: 'Widen from and to under inputs, or ask for less.',
      });
    }
    return input.dates.filter((date) => date >= (from ?? date) && date <= (to ?? date));
  };

  return {
    infoDate: task.infoDate ?? null,
    options: task.options,
    job: task.labels,
    log,
    table: (name, range) => read(name, range && within(name, range)),
    latest: (name) => read(name, find(name).dates.slice(-1)),
    latestDate: (name) => find(name).dates.at(-1) ?? null,
    sql: (strings, ...values) => new Query(interpolate(strings, values), fetch),
  };
}
