/**
 * What a query does with the date columns of its inputs: which dates it asks for, and whether it returns several.
 * Whatever cannot be followed is passed over, since a false warning costs more than a missing one.
 */
import { addDays, type Day } from '../../calendar/day.js';
import { sameName } from '../../model/column-type.js';
import { dateValueOf } from './sql-date-value.js';
import {
  enter,
  lineOfNode,
  nodesOf,
  OUTERMOST,
  tableNameOf,
  type ScopedNode,
  type SqlNode,
  type SqlScope,
  type SqlTree,
} from './sql-tree.js';

/** A dated input, as the task of one date sees it. An end that is absent is open. */
export interface InputWindow {
  readonly names: readonly string[];
  readonly dateColumn: string;
  readonly from?: Day;
  readonly to?: Day;
}

/** A condition on the date column of an input. A strict comparison is given as the one that includes its date. */
export interface DateCondition<Window> {
  readonly window: Window;
  readonly operator: '=' | '>=' | '<=';
  /** It is absent if it cannot be worked out. */
  readonly date?: Day;
  /** Whether every row must meet it, because it is a WHERE clause or one of the terms that AND joins there. */
  readonly filters: boolean;
  readonly line: number;
}

/** The input whose dates a column holds. */
interface Origin<Window> {
  readonly window: Window;
  /** Whether rows are picked on the way, so that one date may be all that is left. */
  readonly picked: boolean;
}

/** Each comparison as it reads from its left side, with the days that a strict one leaves out. */
const COMPARISONS = new Map<string | undefined, readonly [DateCondition<unknown>['operator'], number]>([
  ['COMPARE_EQUAL', ['=', 0]],
  ['COMPARE_GREATERTHANOREQUALTO', ['>=', 0]],
  ['COMPARE_GREATERTHAN', ['>=', 1]],
  ['COMPARE_LESSTHANOREQUALTO', ['<=', 0]],
  ['COMPARE_LESSTHAN', ['<=', -1]],
]);

const MIRRORED = { '=': '=', '>=': '<=', '<=': '>=' } as const;

type Comparison = readonly [
  column: SqlNode | undefined,
  DateCondition<unknown>['operator'],
  SqlNode | undefined,
  number,
];

/** Spells a condition as comparisons, each with what may be a date column on its left. */
function comparisonsIn(node: SqlNode): Comparison[] {
  const { type, left, right, input, children = [] } = node;
  if (type === 'COMPARE_BETWEEN')
    return [
      [input, '>=', node.lower, 0],
      [input, '<=', node.upper, 0],
    ];
  if (type === 'COMPARE_IN') return children.slice(1).map((item) => [children[0], '=', item, 0]);
  if (type === 'SUBQUERY' && node.child) return [[node.child, '=', undefined, 0]];
  const [operator, days] = COMPARISONS.get(type) ?? [];
  if (operator === undefined || days === undefined) return [];
  return [
    [left, operator, right, days],
    [right, MIRRORED[operator], left, -days],
  ];
}

function joinedIn(from: SqlNode | undefined): SqlNode[] {
  if (!from) return [];
  return from.type === 'JOIN' ? [from, ...joinedIn(from.left), ...joinedIn(from.right)] : [from];
}

function picksRows({ qualify, modifiers = [], from_table: from }: SqlNode, column: string): boolean {
  const joinsOnDate = ({ ref_type: kind, using_columns: columns = [] }: SqlNode): boolean =>
    kind === 'NATURAL' || columns.some((name) => sameName(name, column));
  const limits = modifiers.some(({ type, distinct_on_targets: on }) => type.startsWith('LIMIT') || on);
  return qualify !== undefined || limits || joinedIn(from).some(joinsOnDate);
}

/** The column that an item of a select list returns under a name as it is, with its table if that is given. */
function passedOn(item: SqlNode, name: string): readonly string[] | undefined {
  const { column_names: names = [], relation_name: table } = item;
  if (item.type === 'COLUMN_REF') return sameName(item.alias ?? names.at(-1) ?? '', name) ? names : undefined;
  if (item.type !== 'STAR' || item.expr) return undefined;
  const leftOut = [
    ...(item.exclude_list ?? []),
    ...(item.qualified_exclude_list ?? []).map(({ column }) => column),
    ...(item.replace_list ?? []).map(({ key }) => key),
    ...(item.rename_list ?? []).map(({ key }) => key.column),
  ];
  if (leftOut.some((column) => sameName(column, name))) return undefined;
  return table === undefined ? [name] : [table, name];
}

/** One query, with the windows through which one task runs it. */
export class DatedQuery<Window extends InputWindow> {
  constructor(
    private readonly tree: SqlTree,
    private readonly windows: readonly Window[],
  ) {}

  /** Lists the conditions on date columns, wherever they stand. The same SQL gives them in the same order on every date. */
  conditions(): DateCondition<Window>[] {
    return nodesOf(this.tree).flatMap(({ node, scope }) =>
      comparisonsIn(node).flatMap(([column, operator, other, days]) => {
        const window = this.windowOf(column, scope);
        if (!column || !window) return [];
        // An equality with the date column of a one-day window names that day, as in a join of today with yesterday.
        const date = dateValueOf(other, (joined) => (operator === '=' ? this.onlyDateOf(joined, scope) : undefined));
        const isFarEnd = date?.startsWith('9999') || date?.startsWith('0001');
        const line = lineOfNode(this.tree, column);
        const { where_clause: where } = scope.select ?? {};
        const filters = where === node || (where?.type === 'CONJUNCTION_AND' && !!where.children?.includes(node));
        return { window, operator, filters, date: date && !isFarEnd ? addDays(date, days) : date, line };
      }),
    );
  }

  /** Finds the input of which the result has several dates in the column of this name, if there is one. */
  severalDatesUnder(name: string): { window: Window; line: number } | undefined {
    const node = this.tree.statements?.[0]?.node;
    const origin = node && this.originInResult({ node, scope: OUTERMOST }, name);
    if (!origin || origin.picked) return undefined;
    const { window } = origin;
    const { from, to } = window;
    const leavesOneDate = ({ operator, date }: DateCondition<Window>): boolean => {
      if (operator === '=' || date === undefined) return true;
      return operator === '>=' ? to !== undefined && date >= to : from !== undefined && date <= from;
    };
    if (from === to || this.conditions().some((one) => one.window === window && leavesOneDate(one))) return undefined;
    const item = node.select_list?.find((one) => passedOn(one, name));
    return { window, line: lineOfNode(this.tree, item ?? node) };
  }

  private windowOf(column: SqlNode | undefined, scope: SqlScope): Window | undefined {
    if (column?.type === 'OPERATOR_CAST' && column.cast_type?.id === 'DATE') return this.windowOf(column.child, scope);
    return column?.column_names && this.originOf(column.column_names, scope)?.window;
  }

  private onlyDateOf(column: SqlNode, scope: SqlScope): Day | undefined {
    const window = this.windowOf(column, scope);
    return window?.from === window?.to ? window?.from : undefined;
  }

  /** Follows a column, as a SELECT names it, back to an input. */
  private originOf(names: readonly string[], scope: SqlScope): Origin<Window> | undefined {
    const [name = '', qualifier] = names.toReversed();
    const tables = joinedIn(scope.select?.from_table).filter(
      ({ type, alias, table_name: table }) =>
        type !== 'JOIN' && (qualifier === undefined || sameName(alias ?? table ?? '', qualifier)),
    );
    const [origin, second] = tables.flatMap((table) => this.originInTable(table, name, scope) ?? []);
    return second ? undefined : origin;
  }

  private originInTable(table: SqlNode, name: string, scope: SqlScope): Origin<Window> | undefined {
    if (table.column_name_alias) return undefined;
    if (table.type === 'SUBQUERY' && table.subquery)
      return this.originInResult({ node: table.subquery.node, scope }, name);
    if (table.type !== 'BASE_TABLE') return undefined;
    const written = tableNameOf(table).toLowerCase();
    if (scope.defined.has(written)) {
      const query = scope.defined.get(written);
      return query && this.originInResult(query, name);
    }
    const window = this.windows.find(({ names }) => names.some((known) => sameName(known, written)));
    return window && sameName(window.dateColumn, name) ? { window, picked: false } : undefined;
  }

  /** Follows a column of a query's result back to an input. */
  private originInResult({ node, scope: outer }: ScopedNode, name: string): Origin<Window> | undefined {
    const names = node.select_list?.map((item) => passedOn(item, name)).find((found) => found !== undefined);
    const origin = names && this.originOf(names, enter(node, outer).scope);
    return origin && { ...origin, picked: origin.picked || picksRows(node, name) };
  }
}
