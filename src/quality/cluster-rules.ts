/** A table's rules as queries for a cluster, and its answers as the verdict that DuckDB would have given. */
import type { Day } from '../calendar/day.js';
import { FLAGGED, QUARANTINED, ROWS, type Judging, type Receipt } from '../engines/cluster/cluster.js';
import type { Dialect } from '../engines/cluster/dialect.js';
import type { Column } from '../model/column-type.js';
import { isPerTable, type Rule } from '../model/contract.js';
import type { Check } from '../plan/state.js';
import { conditionOf, sortingOf } from './conditions.js';
import { checkOf, REASON, refuseIfFatal, refuseOwnReason } from './rules.js';

const flag = (i: number): string => `_broke${i}`;

/** `viewOf` gives the quoted name of an input's view, and `withViews` puts those in the user's SQL. */
export function judgingOf(
  rules: readonly Rule[],
  columns: readonly Column[],
  infoDate: Day | undefined,
  dialect: Dialect,
  viewOf: (input: string) => string,
  withViews: (sql: string) => string,
): Judging {
  if (rules.some(({ action }) => action === 'quarantine')) refuseOwnReason(columns);
  const { identifier } = dialect;
  const rows = { sql: `select * from ${identifier(ROWS)}`, columns };
  const holds = ({ test }: Rule): string =>
    `coalesce((${withViews(conditionOf(test, { rows, infoDate, dialect, viewOf }))}), false)`;
  const { kept, dropped, quarantined, reason } = sortingOf(rules, (i) => identifier(flag(i)), dialect);
  const count = (condition: string, name: string): string => `count_if(${condition}) as ${identifier(name)}`;
  const flags = rules.map(
    (rule, i) => `${isPerTable(rule) ? 'false' : `not ${holds(rule)}`} as ${identifier(flag(i))}`,
  );
  const totals = [
    'count(*) as _all',
    count(quarantined, QUARANTINED),
    count(dropped, '_dropped'),
    ...rules.map((rule, i) =>
      isPerTable(rule) ? `${holds(rule)} as _holds${i}` : count(identifier(flag(i)), flag(i)),
    ),
  ];
  const sorting = { kept, quarantined, reason: `${reason} as ${identifier(REASON)}` };
  return {
    flagged: `select *, ${flags.join(', ')} from ${identifier(ROWS)}`,
    flags: rules.map((_, i) => flag(i)),
    totals: `select ${totals.join(', ')} from ${identifier(FLAGGED)}`,
    sorting: rules.some(({ action }) => action === 'drop' || action === 'quarantine') ? sorting : undefined,
  };
}

/** Reads the checks and counts from a cluster's totals, and throws if a rule with the action `fail` is broken. */
export function verdictOf(
  rules: readonly Rule[],
  { totals, samples }: Extract<Receipt, { status: 'ready' }>,
): { checks: Check[]; dropped: number; quarantined: number } {
  const total = (name: string): number => Number(totals[name] ?? 0);
  const checks = rules.map((rule, i) =>
    checkOf(
      rule,
      { all: total('_all'), failed: total(flag(i)), held: totals[`_holds${i}`] === true },
      samples[flag(i)] ?? [],
    ),
  );
  refuseIfFatal(checks);
  return { checks, dropped: total('_dropped'), quarantined: total(QUARANTINED) };
}
