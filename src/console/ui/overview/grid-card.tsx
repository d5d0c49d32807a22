/** The grid with its filter, its scale and its legend. */
import { ChevronLeft, ChevronRight, Search, SearchX } from 'lucide-react';
import { useMemo, useRef, useState, type CSSProperties, type ReactNode } from 'react';
import { isDay, type Day, type DayRange } from '../../../calendar/day.js';
import { count } from '../../../common/words.js';
import { number } from '../format.js';
import { useKeys, useWidth } from '../hooks.js';
import { useSettings } from '../links.js';
import { Card, Choice } from '../parts/layout.js';
import { Empty } from '../parts/notices.js';
import { StateBadge } from '../parts/state-mark.js';
import { useAnswer, useNamer, useOverview } from '../queries.js';
import { columnsOf, extentOf, defaultWindowEnd, step, tally } from './columns.js';
import { Grid, type Pointed } from './grid.js';
import { HistoryStrip } from './history-strip.js';

const SCALES = [
  ['day', 'Days'],
  ['week', 'Weeks'],
  ['month', 'Months'],
] as const;
const CELL_WIDTH = 25;

function Pointer({ row, cell }: Pointed): ReactNode {
  const nameOf = useNamer();
  const { data, isPlaceholderData } = useAnswer('cell', { table: row.id, date: cell.date ?? undefined }, row.stamp);
  const known = isPlaceholderData ? undefined : data;
  return (
    <>
      {cell.state && <StateBadge state={known?.state ?? cell.state} />}
      <strong>
        {nameOf(row.id)} {cell.date}
      </strong>
      <span>
        {[typeof known?.rows === 'number' && count(known.rows, 'row'), known?.detail].filter(Boolean).join(' · ')}
      </span>
    </>
  );
}

/** Keeps the filter, the scale and the last date shown in the address. */
export function GridCard(): ReactNode {
  const { rows: all, today } = useOverview();
  const nameOf = useNamer();
  const [{ filter = '', until, ...settings }, change] = useSettings();
  const [ref, width] = useWidth();
  const search = useRef<HTMLInputElement>(null);
  const [pointed, setPointed] = useState<Pointed>();

  const rows = useMemo(() => all.filter(({ id }) => id.toLowerCase().includes(filter.toLowerCase())), [all, filter]);
  const legend = useMemo(() => tally(rows), [rows]);
  const { from, to } = extentOf(rows, today);
  const scale = SCALES.find(([known]) => known === settings.scale)?.[0] ?? 'day';
  const nameWidth = Math.min(width * 0.32, 40 + 7.5 * Math.max(8, ...all.map(({ id }) => nameOf(id).length)));
  const fitting = Math.max(1, Math.floor((width - nameWidth) / CELL_WIDTH));
  const resting = useMemo(
    () => (scale === 'day' ? defaultWindowEnd(rows, { from, to }, fitting) : to),
    [rows, from, to, scale, fitting],
  );
  const end = until !== undefined && isDay(until) ? until : resting;
  const columns = useMemo(() => columnsOf({ from, to }, scale, fitting, end), [from, to, scale, fitting, end]);
  const shown: DayRange = { from: columns[0]?.from ?? from, to: columns.at(-1)?.to ?? to };

  const moveTo = (day: Day): void => change({ until: day >= to && resting === to ? undefined : day });
  const scroll = (by: number): void => moveTo(step(columns.at(-1)?.from ?? to, scale, by));
  const page = Math.max(1, fitting - 2);
  useKeys({ '/': () => search.current?.focus(), '[': () => scroll(-page), ']': () => scroll(page) });

  const controls = (
    <>
      <label className="search">
        <Search size={14} />
        <input
          ref={search}
          type="search"
          placeholder="Filter"
          aria-label="Filter the tables"
          value={filter}
          onChange={({ target }) => change({ filter: target.value })}
        />
      </label>
      <Choice label="Scale" options={SCALES} value={scale} onChange={(next) => change({ scale: next })} />
      <div className="segments">
        <button aria-label="Earlier dates" disabled={shown.from <= from} onClick={() => scroll(-page)}>
          <ChevronLeft size={15} />
        </button>
        <button aria-label="Later dates" disabled={shown.to >= to} onClick={() => scroll(page)}>
          <ChevronRight size={15} />
        </button>
      </div>
    </>
  );
  return (
    <Card title="Tables" aside={controls}>
      <div className="card-body" ref={ref} style={{ '--name-width': `${nameWidth}px` } as CSSProperties}>
        {rows.length === 0 && <Empty icon={SearchX} title={`No table is called “${filter}”`} />}
        {rows.length > 0 && width > 0 && (
          <>
            {(shown.from > from || shown.to < to) && (
              <HistoryStrip rows={rows} extent={{ from, to }} shown={shown} onMove={moveTo} />
            )}
            <Grid rows={rows} columns={columns} scale={scale} nameOf={nameOf} onScroll={scroll} onPoint={setPointed} />
          </>
        )}
      </div>
      <footer className="grid-footer">
        <p className="pointer wide-only">
          {pointed ? <Pointer {...pointed} /> : <span>Point at a date to see how it stands.</span>}
        </p>
        <p className="legend">
          {legend.map(([state, n]) => (
            <StateBadge key={state} state={state} count={number(n)} />
          ))}
        </p>
      </footer>
    </Card>
  );
}
