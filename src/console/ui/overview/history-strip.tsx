/** The whole history in one line, with trouble standing out, and a slider that moves the grid along it. */
import { useMemo, type ReactNode } from 'react';
import { addDays, daysBetween, type Day, type DayRange } from '../../../calendar/day.js';
import type { GridRow } from '../../api.js';
import { STATES } from '../../states.js';
import { worstIn } from './columns.js';

const MAX_BARS = 240;

interface Props {
  rows: readonly GridRow[];
  extent: DayRange;
  shown: DayRange;
  onMove: (until: Day) => void;
}

/** Draws the whole extent, and marks the part of it that the grid shows. */
export function HistoryStrip({ rows, extent: { from, to }, shown, onMove }: Props): ReactNode {
  const days = daysBetween(from, to) + 1;
  const each = Math.ceil(days / MAX_BARS);
  const bars = useMemo(
    () =>
      Array.from({ length: Math.ceil(days / each) }, (_, i) => {
        const range = { from: addDays(from, i * each), to: addDays(from, (i + 1) * each - 1) };
        const states = rows.map((row) => worstIn(row, range).state);
        return STATES.find((state) => states.includes(state));
      }),
    [rows, from, days, each],
  );
  const [start, end] = [Math.max(0, daysBetween(from, shown.from)), Math.min(days, daysBetween(from, shown.to) + 1)];
  const half = Math.floor((end - start) / 2);
  return (
    <div className="history">
      <span>{from}</span>
      <div>
        {bars.map((state, i) => (
          <i key={i} data-state={state} />
        ))}
        <b style={{ left: `${(100 * start) / days}%`, width: `${(100 * (end - start)) / days}%` }} />
        <input
          type="range"
          aria-label="Dates shown"
          aria-valuetext={`${shown.from} to ${shown.to}`}
          max={days - 1}
          value={end - 1 - half}
          onChange={({ target }) => onMove(addDays(from, target.valueAsNumber + half))}
        />
      </div>
      <span>{to}</span>
    </div>
  );
}
