/** Which dates the grid shows, and what each cell stands for. Only a screenful is ever drawn. */
import {
  addDays,
  addMonths,
  beginOfMonth,
  dayOfWeek,
  daysBetween,
  type Day,
  type DayRange,
} from '../../../calendar/day.js';
import type { GridRow } from '../../api.js';
import { NO_PARTITION, STATE_LETTERS, STATES, type State } from '../../states.js';

export type Scale = 'day' | 'week' | 'month';

export interface GridCell {
  /** The first of the columns that it covers, and how many. */
  readonly column: number;
  readonly span: number;
  /** The state is absent if the table has no partition there. */
  readonly state?: State;
  /** The date of the partition whose state it shows. */
  readonly date: Day | null;
  readonly partitions: number;
}

/** Moves a day by so many columns of a scale. */
export function step(day: Day, scale: Scale, steps: number): Day {
  return scale === 'month' ? addMonths(day, steps) : addDays(day, steps * (scale === 'week' ? 7 : 1));
}

function firstDayOf(day: Day, scale: Scale): Day {
  if (scale === 'month') return beginOfMonth(day);
  return scale === 'week' ? addDays(day, 1 - dayOfWeek(day)) : day;
}

function periodOf(day: Day, scale: Scale): DayRange {
  const from = firstDayOf(day, scale);
  return { from, to: addDays(step(from, scale, 1), -1) };
}

/** Returns the range from the first date of any table to the last. */
export function extentOf(rows: readonly GridRow[], today: Day): DayRange {
  const ends = rows.flatMap(({ first, states }) => (first ? [first, addDays(first, states.length - 1)] : [])).sort();
  return { from: ends[0] ?? today, to: ends.at(-1) ?? today };
}

/** At most `count` columns within the extent, which end at `until` if there are enough before it. */
export function columnsOf(extent: DayRange, scale: Scale, count: number, until: Day): DayRange[] {
  const [first, last] = [periodOf(extent.from, scale).from, until > extent.to ? extent.to : until];
  const wanted = last < first ? first : step(periodOf(last, scale).from, scale, 1 - count);
  const start = wanted < first ? first : wanted;
  return Array.from({ length: count }, (_, i) => periodOf(step(start, scale, i), scale)).filter(
    ({ from }) => from <= extent.to,
  );
}

/** Returns the most pressing state among those that the letters stand for. */
export function worstOf(letters: string): State | undefined {
  return STATES.find((state) => letters.includes(STATE_LETTERS[state]));
}

/** The most pressing state within a range of days, and its last date. */
export function worstIn(
  { first, states }: GridRow,
  { from, to }: DayRange,
): Pick<GridCell, 'state' | 'date' | 'partitions'> {
  const [start = 0, end] = first
    ? [daysBetween(first, from), daysBetween(first, to) + 1].map((i) => Math.max(0, i))
    : [0, 0];
  const letters = states.slice(start, end);
  const state = worstOf(letters);
  const date = first && state ? addDays(first, start + letters.lastIndexOf(STATE_LETTERS[state])) : null;
  return { state, date, partitions: letters.replaceAll(NO_PARTITION, '').length };
}

/** The nearest date of a table before or after a day. */
export function neighbour({ first, states }: GridRow, day: Day, direction: 1 | -1): Day | undefined {
  if (!first) return undefined;
  const at = Math.max(-1, Math.min(states.length, daysBetween(first, day)));
  for (let i = at + direction; i >= 0 && i < states.length; i += direction)
    if (states[i] !== NO_PARTITION) return addDays(first, i);
  return undefined;
}

/** A weekly or monthly partition stretches over its period, and a whole table over all columns. */
export function cellsOf(row: GridRow, columns: readonly DayRange[]): GridCell[] {
  if (row.schedule === 'whole')
    return [{ column: 0, span: columns.length, state: worstOf(row.states), date: null, partitions: 1 }];
  const cells: GridCell[] = [];
  for (const [column, range] of columns.entries()) {
    let found = worstIn(row, range);
    const before = found.state || row.schedule === 'daily' ? undefined : neighbour(row, range.from, -1);
    if (before && range.from < step(before, row.schedule === 'weekly' ? 'week' : 'month', 1))
      found = worstIn(row, { from: before, to: before });
    const last = cells.at(-1);
    if (last?.date && last.date === found.date) cells[cells.length - 1] = { ...last, span: last.span + 1 };
    else cells.push({ column, span: 1, ...found });
  }
  return cells;
}

/** How many partitions of these tables are in each state. */
export function tally(rows: readonly GridRow[]): (readonly [State, number])[] {
  const counts = new Map<string, number>();
  for (const { states } of rows) for (const letter of states) counts.set(letter, (counts.get(letter) ?? 0) + 1);
  return STATES.flatMap((state) => {
    const count = counts.get(STATE_LETTERS[state]);
    return count ? [[state, count] as const] : [];
  });
}

/** Where a window of so many days ends unless it is moved: at the end, but not so late that it shows no data at all. */
export function defaultWindowEnd(rows: readonly GridRow[], { to }: DayRange, days: number): Day {
  const nothing = NO_PARTITION + STATE_LETTERS.missing + STATE_LETTERS.waiting;
  const lasts = rows.flatMap(({ first, states }) => {
    const at = [...states].findLastIndex((letter) => !nothing.includes(letter));
    return first && at >= 0 ? [addDays(first, at)] : [];
  });
  const last = lasts.sort().at(-1) ?? to;
  return daysBetween(last, to) < days ? to : addDays(last, Math.floor(days / 4));
}
