/** How a table's rows differ from those that a test expects, cell by cell. */
import { pairRows } from '../commands/pair-rows.js';
import { usageError } from '../common/errors.js';
import { toJson } from '../common/json.js';
import { identifier } from '../common/sql.js';
import { count, suggest } from '../common/words.js';
import type { Session } from '../engines/duckdb/session.js';
import type { Row, Value } from '../engines/duckdb/values.js';
import { findByName, type Column } from '../model/column-type.js';
import { namesIn, relationOf, type WrittenRow } from './values.js';

const MAX_SHOWN = 20;

/** The order in which floating-point numbers are added changes their last digits. */
function rounded(value: Value): Value {
  if (typeof value === 'number') return Number(value.toPrecision(12));
  if (Array.isArray(value)) return value.map(rounded);
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return value;
  const entries: [Value, Value][] = value instanceof Map ? [...value] : Object.entries(value);
  return new Map(
    entries.sort(([a], [b]) => (toJson(a) < toJson(b) ? -1 : 1)).map(([key, item]) => [key, rounded(item)]),
  );
}

function show(value: Value, { type }: Column): string {
  if (value === null) return 'NULL';
  const bare = typeof value === 'bigint' || (typeof value === 'string' && type !== 'string');
  return bare ? String(value) : toJson(rounded(value));
}

/** The rows of `all` that are left once each of `others` has taken its equal. */
function without(all: readonly string[][], others: readonly string[][]): string[][] {
  const left = new Map<string, number>();
  for (const row of others) left.set(toJson(row), (left.get(toJson(row)) ?? 0) + 1);
  return all.filter((row) => {
    const equals = left.get(toJson(row)) ?? 0;
    left.set(toJson(row), equals - 1);
    return equals <= 0;
  });
}

function columnsNamed(expected: readonly WrittenRow[], all: readonly Column[]): Column[] {
  if (expected.length === 0) return [...all];
  return namesIn(expected).map((name) => {
    const column = findByName(all, name);
    if (column) return column.type === 'null' ? { ...column, type: 'string' } : column;
    const names = all.map((known) => known.name);
    throw usageError(`There is no column "${name}".`, suggest(name, names));
  });
}

/** A line for each row that differs. Expected values are first given the types of the table's columns. */
export async function compareRows(
  session: Session,
  expected: readonly WrittenRow[],
  actual: { readonly rows: readonly Row[]; readonly columns: readonly Column[] },
): Promise<string[]> {
  if (actual.columns.length === 0 && expected.length > 0)
    return [`expected ${count(expected.length, 'row')}, got none`];
  const columns = columnsNamed(expected, actual.columns);
  const items = ['1 as "(row)"', ...columns.map(({ name }) => identifier(name))].join(', ');
  const typed =
    expected.length > 0 ? await session.rows(`select ${items} from (${relationOf(expected, columns).sql})`) : [];
  const cells = (row: Row): string[] => columns.map((column) => show(row[column.name] ?? null, column));
  const [wanted, found] = [typed.map(cells), actual.rows.map(cells).sort()];
  const [missing, unexpected] = [without(wanted, found), without(found, wanted)];

  const describe = (row: readonly string[], keep: (i: number) => boolean = () => true): string =>
    `{ ${columns.flatMap(({ name }, i) => (keep(i) ? `${name}: ${row[i]}` : [])).join(', ')} }`;
  const lines = pairRows(missing.slice(0, MAX_SHOWN), unexpected.slice(0, MAX_SHOWN), (row) => row).flatMap(
    ({ before, after }) => {
      if (!before || !after) return before ? `missing     ${describe(before)}` : `unexpected  ${describe(after ?? [])}`;
      const differences = columns.flatMap(({ name }, i) =>
        before[i] === after[i] ? [] : `            ${name}: expected ${before[i]}, got ${after[i]}`,
      );
      const agrees = (i: number): boolean => before[i] === after[i] || differences.length === columns.length;
      return [`differs     ${describe(before, agrees)}`, ...differences];
    },
  );
  const more = Math.max(missing.length, unexpected.length) > MAX_SHOWN;
  return more
    ? [...lines, `and more: ${count(missing.length, 'row')} missing, ${unexpected.length} unexpected`]
    : lines;
}
