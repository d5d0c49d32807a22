/** Turns full snapshots into changes: a key that a batch lacks is deleted at that batch's date. */
import { identifier, literal } from '../common/sql.js';
import type { Relation } from '../engines/duckdb/relation.js';
import { findByName, type Column } from '../model/column-type.js';
import type { Merge, WriteMode } from '../model/contract.js';
import { BATCH, DELETED } from './changes.js';

const [batch, deleted] = [identifier(BATCH.name), identifier(DELETED.name)];

/** Whether each batch of a table holds all keys that there are. */
export function isSnapshot(mode: WriteMode): mode is Merge & { readonly snapshot: true } {
  return mode.mode === 'merge' && mode.snapshot === true;
}

/**
 * SQL for the place of each batch among the changes. That is its date if the changes are ordered by time and the batch
 * has one, and otherwise the last place of any of its own changes.
 */
function placeOfBatch(order: Column): string {
  const last = `(select max(${identifier(order.name)}) from "(changes)" as c where c.${batch} = b.${batch})`;
  if (!/^(date|timestamp)/.test(order.type)) return last;
  return `coalesce(try_cast(left(b.${batch}, 10) as date)::${order.type}, ${last})`;
}

/**
 * Adds a delete to the changes wherever a key of one batch is missing from the next. `labels` names every batch, even
 * one without rows. A key whose row was quarantined has not gone.
 */
export function withMissingKeysDeleted(
  { keys, orderBy }: Merge,
  changes: Relation,
  labels: readonly string[],
  quarantine: readonly Relation[],
): string {
  const order = findByName(changes.columns, orderBy ?? '');
  const key = keys.map(identifier).join(', ');
  const place = order ? identifier(order.name) : '"(no order)"';
  const present = [
    `select ${key}, ${batch}, ${order ? place : `null as ${place}`} from "(changes)"`,
    ...quarantine.map(({ sql }) => `select ${key}, ${batch}, null from (${sql})`),
  ];
  const common = `with "(changes)" as (${changes.sql}),
    "(batches)" as (
      select ${batch}, row_number() over (order by ${batch}) as "(n)", ${order ? placeOfBatch(order) : 'null'} as "(at)"
      from (select distinct unnest([${labels.map(literal).join(', ')}]::varchar[]) as ${batch}) as b),
    "(present)" as (
      select ${key}, "(n)", max(max(${place})) over (partition by ${key} order by "(n)") as "(last)"
      from (${present.join(' union all ')}) join "(batches)" using (${batch}) group by ${key}, "(n)"
      qualify lead("(n)") over (partition by ${key} order by "(n)") is distinct from "(n)" + 1),
    "(deletes)" as (
      select ${key}, ${batch}, greatest("(at)", "(last)") as ${place}, true as ${deleted}
      from "(present)" as p join "(batches)" as b on b."(n)" = p."(n)" + 1)`;
  if (!order) return `${common} from "(changes)" union all by name select * exclude (${place}) from "(deletes)"`;
  // A key that returns with an order from before its delete is back at the date of the batch that has it again.
  const sameKey = keys.map((name) => `c.${identifier(name)} is not distinct from d.${identifier(name)}`).join(' and ');
  const wasDeleted = `exists (from "(deletes)" as d where ${sameKey} and d.${batch} < c.${batch} and d.${place} >= c.${place})`;
  return `${common}
    select c.* replace (case when ${wasDeleted} then b."(at)" else c.${place} end as ${place})
    from "(changes)" as c left join "(batches)" as b on b.${batch} = c.${batch}
    union all by name from "(deletes)" where ${place} is not null`;
}
