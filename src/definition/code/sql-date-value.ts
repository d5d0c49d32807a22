/** Works out the dates that a query spells, such as `DATE '2025-03-15' - interval 1 month`, without running it. */
import { addDays, addMonths, beginOfMonth, dayOfWeek, endOfMonth, isDay, type Day } from '../../calendar/day.js';
import { HeadraceError } from '../../common/errors.js';
import type { SqlNode } from './sql-tree.js';

type Span = { readonly days: number } | { readonly months: number };

/** Gives the date of a column, if all of its rows are known to have the same. */
type ColumnDate = (column: SqlNode) => Day | undefined;

const UNITS = new Map<string, (n: number) => Span>([
  ['day', (n) => ({ days: n })],
  ['week', (n) => ({ days: 7 * n })],
  ['month', (n) => ({ months: n })],
  ['year', (n) => ({ months: 12 * n })],
]);

const TRUNCATIONS = new Map<string, (day: Day) => Day>([
  ['day', (day) => day],
  ['week', (day) => addDays(day, 1 - dayOfWeek(day))],
  ['month', beginOfMonth],
  ['year', (day) => `${day.slice(0, 4)}-01-01` as Day],
]);

/** A constant, without the casts and the rounding that the parser puts around the number of an interval. */
function constantOf(node: SqlNode | undefined): unknown {
  if (node?.type === 'OPERATOR_CAST') return constantOf(node.child);
  if (node?.function_name === 'trunc') return constantOf(node.children?.[0]);
  return node?.type === 'VALUE_CONSTANT' ? node.value?.value : undefined;
}

/** Reads `7`, `interval 7 day` or `interval '7 days'`. */
function spanOf(node: SqlNode | undefined): Span | undefined {
  const unit = /^to_(\w+)s$/.exec(node?.function_name ?? '')?.[1];
  const written = unit ? `${String(constantOf(node?.children?.[0]))} ${unit}` : String(constantOf(node));
  const [, amount, name = 'day'] = /^(-?\d+)(?: *([a-z]+?)s?)?$/.exec(written.toLowerCase()) ?? [];
  return amount === undefined ? undefined : UNITS.get(name)?.(Number(amount));
}

function shifted(day: Day | undefined, span: Span | undefined, sign: 1 | -1): Day | undefined {
  if (!day || !span) return undefined;
  try {
    return 'days' in span ? addDays(day, sign * span.days) : addMonths(day, sign * span.months);
  } catch (error) {
    // The date lies beyond the calendar's years.
    if (error instanceof HeadraceError) return undefined;
    throw error;
  }
}

function resultOfCall({ function_name: name, children = [] }: SqlNode, columnDate: ColumnDate): Day | undefined {
  const [first, second] = children;
  const applied = (change: ((day: Day) => Day) | undefined, argument: SqlNode | undefined): Day | undefined => {
    const day = dateValueOf(argument, columnDate);
    return day && change?.(day);
  };
  switch (name) {
    case '+':
    case 'date_add':
      return shifted(dateValueOf(first, columnDate), spanOf(second), 1);
    case '-':
      return shifted(dateValueOf(first, columnDate), spanOf(second), -1);
    case 'date_trunc':
    case 'datetrunc':
      return applied(TRUNCATIONS.get(String(constantOf(first)).toLowerCase()), second);
    case 'last_day':
      return applied(endOfMonth, first);
    default:
      return undefined;
  }
}

/** The date that an expression gives, if it is made of nothing but what is understood here. */
export function dateValueOf(node: SqlNode | undefined, columnDate: ColumnDate = () => undefined): Day | undefined {
  switch (node?.type) {
    case 'VALUE_CONSTANT': {
      const text = node.value?.value;
      return typeof text === 'string' && isDay(text) ? text : undefined;
    }
    case 'OPERATOR_CAST':
      return node.cast_type?.id === 'DATE' ? dateValueOf(node.child, columnDate) : undefined;
    case 'COLUMN_REF':
      return columnDate(node);
    case 'FUNCTION':
      return resultOfCall(node, columnDate);
    default:
      return undefined;
  }
}
