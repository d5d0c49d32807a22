/**
 * The rows of a table that appends or merges are a function of all the changes it has taken in, and of nothing else.
 * That is why neither their batching, nor their order, nor a repeat can alter the result.
 */
import { identifier } from '../common/sql.js';
import { selectList, type Relation } from '../engines/duckdb/relation.js';
import { findByName, sameName, type Column } from '../model/column-type.js';
import type { Merge, WriteMode } from '../model/contract.js';

/** Labels sort in the order of their batches. */
export const BATCH: Column = { name: '(batch)', type: 'string' };
export const DELETED: Column = { name: '(deleted)', type: 'boolean' };

/** SQL by which a column's values are compared, or nothing for a column that does not count. */
export type Compared = (column: Column) => string | undefined;

const [batch, deleted] = [identifier(BATCH.name), identifier(DELETED.name)];

const list = (columns: readonly Column[]): string => selectList(columns.map(({ name }) => identifier(name)));

/** Changes that differ in one of these cannot affect each other. */
export function identityOf(mode: WriteMode, columns: readonly Column[], compared: Compared): string[] {
  return mode.mode === 'merge' ? mode.keys.map(identifier) : columns.flatMap((column) => compared(column) ?? []);
}

function merge(mode: Merge, changes: string, columns: readonly Column[], compared: Compared): Relation {
  const { keys, orderBy, ignoreNulls, history } = mode;
  const key = keys.map(identifier).join(', ');
  const order = orderBy === undefined ? batch : identifier(orderBy);
  const payload = columns.filter(({ name }) => ![...keys, orderBy ?? ''].some((other) => sameName(other, name)));
  const values = payload.flatMap((column) => compared(column) ?? []);
  // Among changes of the same order, a delete wins, and then the greatest values.
  const ties = [deleted, ...values]
    .map((value) => `${value} desc nulls last`)
    .concat(batch)
    .join(', ');
  const first = (sql: string, within: string, by: string): string =>
    `from (${sql}) qualify row_number() over (partition by ${within} order by ${by}) = 1`;

  let sql = history || ignoreNulls ? first(changes, `${key}, ${order}`, ties) : changes;
  const inTurn = `(partition by ${key} order by ${order})`;
  if (ignoreNulls && payload.length > 0) {
    const filled = payload.map(({ name }) => {
      const value = `case when not ${deleted} then ${identifier(name)} end`;
      return `last_value(${value} ignore nulls) over (partition by ${key}, "(life)" order by ${order}) as ${identifier(name)}`;
    });
    // Nothing is inherited from before a delete.
    sql = `select * replace (${filled.join(', ')}) from (select *, count(*) filter (${deleted}) over ${inTurn} as "(life)" from (${sql}))`;
  }
  if (!history) {
    return {
      sql: `select ${list(columns)} from (${first(sql, key, `${order} desc, ${ties}`)}) where not ${deleted}`,
      columns,
    };
  }
  const differs = [deleted, ...values].map((value) => `${value} is distinct from lag(${value}) over ${inTurn}`);
  const periods = `select *, ${order} as "(from)", lead(${order}) over ${inTurn} as "(to)"
    from (from (${sql}) qualify ${differs.join(' or ')})`;
  const type = findByName(columns, orderBy ?? '')?.type ?? 'null';
  return {
    sql: `select ${list(columns)}, "(from)" as ${identifier(history.from)}, "(to)" as ${identifier(history.to)}
      from (${periods}) where not ${deleted}`,
    columns: [...columns, { name: history.from, type }, { name: history.to, type }],
  };
}

/** `changes` gives `columns`, {@link BATCH} and {@link DELETED}. */
export function applyChanges(
  mode: WriteMode,
  changes: string,
  columns: readonly Column[],
  compared: Compared,
): Relation {
  if (mode.mode === 'merge' && columns.length > 0) return merge(mode, changes, columns, compared);
  const all = `select ${list(columns)} from (${changes}) where not ${deleted}`;
  if (mode.mode === 'append') return { sql: all, columns };
  const identity = [...identityOf(mode, columns, compared), 'true'].join(', ');
  return { sql: `${all} qualify row_number() over (partition by ${identity} order by ${batch}) = 1`, columns };
}

/** Leaves out the repeats that can make no difference. No batch among `changes` may ever be taken back. */
export function withoutRepeats(
  mode: WriteMode,
  changes: string,
  columns: readonly Column[],
  compared: Compared,
): string {
  if (mode.mode === 'append') return changes;
  const values = [deleted, ...columns.flatMap((column) => compared(column) ?? [])].join(', ');
  const byBatch = mode.mode === 'merge' && mode.orderBy === undefined;
  return `from (${changes}) qualify ${byBatch ? 'rank' : 'row_number'}() over (partition by ${values} order by ${batch} ${byBatch ? 'desc' : ''}) = 1`;
}
