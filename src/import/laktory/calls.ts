/** The dataframe calls that have a plain counterpart in SQL. */
import { isContainer } from '../../common/data.js';
import { literal } from '../../common/sql.js';
import { selectItem, sqlName, toSelected, type Selected } from './expressions.js';

interface Call {
  readonly args: readonly unknown[];
  readonly kwargs: Readonly<Record<string, unknown>>;
  /** What the step reads. */
  readonly from: string;
  /** The table behind a placeholder such as `{sources.x}`. */
  readonly tableOf: (placeholder: unknown) => string | undefined;
}

function all<T>(items: readonly (T | undefined)[]): T[] | undefined {
  return items.every((item) => item !== undefined) ? [...items] : undefined;
}

function names(value: unknown): string[] | undefined {
  return all(
    [value ?? []].flat(2).map((item) => (typeof item === 'string' && !/[(){}]/.test(item) ? item : undefined)),
  );
}

function expressions({ args, kwargs }: Pick<Call, 'args' | 'kwargs'>): Selected[] | undefined {
  const named = Object.entries(kwargs).map(([name, value]) => {
    const found = toSelected(value);
    return found && { ...found, name };
  });
  return all([
    ...args
      .flat()
      .map((item) => toSelected(isContainer(item) && Object.keys(item).join() === 'expr' ? item.expr : item)),
    ...named,
  ]);
}

/** Writes a select on one line if it is short, and otherwise with a line for each item. */
export function selectFrom(items: readonly string[], from: string): string {
  const short = `select ${items.join(', ')} from ${from}`;
  return short.length <= 90 ? short : `select\n  ${items.join(',\n  ')}\nfrom ${from}`;
}

/** Selects every column but these. Unlike `exclude`, this accepts a column that is absent. */
export function allBut(columns: readonly string[]): string {
  return `columns(lambda c: c not in (${columns.map(literal).join(', ')}))`;
}

/** Writes a query that keeps one row for each key. Its order makes that the same row every time. */
export function distinctFrom(keys: readonly string[], from: string): string {
  if (keys.length === 0) return `select distinct * from ${from}`;
  return `select distinct on (${keys.map(sqlName).join(', ')}) * from ${from} order by all`;
}

/** Writes a query that renames some columns and keeps the others. */
export function renamedFrom(mapping: Readonly<Record<string, unknown>>, from: string): string {
  const pairs = Object.entries(mapping).map(([old, name]) => `${sqlName(old)} as ${sqlName(String(name))}`);
  return `select * rename (${pairs.join(', ')}) from ${from}`;
}

function unique({ args, kwargs, from }: Call): string | undefined {
  const keys = names(kwargs.subset ?? args[0]);
  return keys && args.length <= 1 && (kwargs.keep ?? 'any') === 'any' ? distinctFrom(keys, from) : undefined;
}

function join({ args, kwargs, from, tableOf }: Call): string | undefined {
  const [other, keys] = [tableOf(kwargs.other ?? args[0]), names(kwargs.on ?? args[1])];
  const how = kwargs.how ?? args[2] ?? 'inner';
  if (other === undefined || !keys?.length || typeof how !== 'string' || !/^(inner|left|semi|anti)$/.test(how))
    return undefined;
  return `select *\nfrom ${from}\n${how === 'inner' ? '' : `${how} `}join ${other} using (${keys.map(sqlName).join(', ')})`;
}

function union({ args, kwargs, from, tableOf }: Call): string | undefined {
  const other = tableOf(kwargs.other ?? args[0]);
  return other && `select * from ${from}\nunion all by name\nselect * from ${other}`;
}

function aggregate({ args, kwargs, from }: Call): string | undefined {
  const keys = names(kwargs.groupby_columns)?.map(sqlName);
  const items = expressions({ args: [kwargs.agg_expressions], kwargs: {} });
  if (!keys?.length || !items || args.length > 0) return undefined;
  return `${selectFrom([...keys, ...items.map(selectItem)], from)}\ngroup by ${keys.join(', ')}`;
}

/** For each call: the keyword arguments that are understood, unless they name columns, and its SQL. */
const CALLS: Readonly<Record<string, [string[] | 'columns', (call: Call) => string | undefined]>> = {
  unique: [['subset', 'keep'], unique],
  drop_duplicates: [['subset'], unique],
  dropDuplicates: [['subset'], unique],
  distinct: [[], unique],
  join: [['other', 'on', 'how'], join],
  unionByName: [['other'], union],
  'laktory.groupby_and_agg': [['groupby_columns', 'agg_expressions'], aggregate],
  drop: [
    [],
    ({ args, from }) => {
      const columns = names(args);
      return columns?.length ? selectFrom([allBut(columns)], from) : undefined;
    },
  ],
  rename: [
    ['mapping'],
    ({ args, kwargs, from }) => {
      const mapping = kwargs.mapping ?? args[0];
      return isContainer(mapping) && names(Object.values(mapping)) ? renamedFrom(mapping, from) : undefined;
    },
  ],
  select: [
    'columns',
    (call) => {
      const items = expressions(call);
      return items?.length ? selectFrom(items.map(selectItem), call.from) : undefined;
    },
  ],
  with_columns: [
    'columns',
    (call) => {
      const items = expressions(call);
      // An aggregate is repeated on every row there, which needs a window here.
      if (!items?.length || items.some(({ sql }) => /\b(min|max|sum|avg|count|median)\(/.test(sql))) return undefined;
      return selectFrom([allBut(items.map(({ name }) => name)), ...items.map(selectItem)], call.from);
    },
  ],
};

/** Returns the query for a call, but only if all of the call is understood. */
export function callAsSql(name: string, call: Call): string | undefined {
  const [known, toSql] = (Object.hasOwn(CALLS, name) && CALLS[name]) || [];
  const understood = known === 'columns' || Object.keys(call.kwargs).every((key) => known?.includes(key));
  return understood ? toSql?.(call) : undefined;
}
