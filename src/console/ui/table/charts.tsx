/** A table's counts over time. A click on a date opens it. */
import type { ReactNode } from 'react';
import { Area, Bar, CartesianGrid, ComposedChart, Legend, Tooltip, XAxis, YAxis } from 'recharts';
import type { Measure } from '../../api.js';
import { compact, formatInstant, monthOf, number } from '../format.js';
import { useWidth } from '../hooks.js';

interface ChartProps {
  measures: readonly Measure[];
  onPick?: (date: string) => void;
}

type Point = Measure & { readonly time: number };

const HEIGHT = 220;
const SERIES = 5;
const AXIS = { tickLine: false, axisLine: false, tick: { fill: 'var(--muted)', fontSize: 11.5 } };

function tickOf(time: number, years: boolean): string {
  const day = new Date(time).toISOString();
  return years ? `${monthOf(day)} ${day.slice(0, 4)}` : `${Number(day.slice(8, 10))} ${monthOf(day)}`;
}

function Frame({
  measures,
  onPick,
  label,
  children,
}: ChartProps & { label: string; children: (width: number) => ReactNode }): ReactNode {
  const [ref, width] = useWidth();
  const points = measures.map((measure): Point => ({ ...measure, time: Date.parse(measure.date) }));
  const years = (points.at(-1)?.time ?? 0) - (points[0]?.time ?? 0) > 400 * 86_400_000;
  const every = Math.ceil(points.length / Math.max(2, Math.floor(width / 90)));
  const dateAt = (time: unknown): string => points.find((point) => point.time === Number(time))?.date ?? '';
  return (
    <div className="chart card-body" ref={ref}>
      <ComposedChart
        width={width}
        height={HEIGHT}
        data={points}
        aria-label={label}
        margin={{ top: 8, right: 16 }}
        onClick={({ activeLabel }) => dateAt(activeLabel) && onPick?.(dateAt(activeLabel))}
      >
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis
          {...AXIS}
          dataKey="time"
          type="number"
          domain={['dataMin', 'dataMax']}
          padding={{ left: 14, right: 14 }}
          ticks={points.filter((_, i) => i % every === 0).map(({ time }) => time)}
          tickFormatter={(time: number) => tickOf(time, years)}
        />
        <YAxis {...AXIS} width={44} allowDecimals={false} tickFormatter={compact} />
        <Tooltip
          isAnimationActive={false}
          cursor={{ stroke: 'var(--faint)' }}
          contentStyle={{ background: 'var(--surface)', border: '1px solid var(--line)', borderRadius: 8 }}
          labelFormatter={(time) => (onPick ? dateAt(time) : formatInstant(new Date(Number(time)).toISOString()))}
          formatter={(value) => number(Number(value))}
        />
        {children(width)}
      </ComposedChart>
    </div>
  );
}

/** Charts the number of rows by date. */
export function RowsChart(props: ChartProps): ReactNode {
  return (
    <Frame {...props} label="Rows over time">
      {() => (
        <Area
          dataKey="rows"
          name="Rows"
          stroke="var(--accent)"
          strokeWidth={1.75}
          fill="var(--accent)"
          fillOpacity={0.1}
          dot={props.measures.length < 32}
          isAnimationActive={false}
        />
      )}
    </Frame>
  );
}

/** Charts the rows that were rejected or broke a rule, with a series for each of `rules`. */
export function FailuresChart({ rules, ...props }: ChartProps & { rules: readonly string[] }): ReactNode {
  return (
    <Frame {...props} label="Rule failures over time">
      {(width) => [
        <Legend key="" iconType="square" iconSize={9} />,
        ...rules.map((rule, i) => (
          <Bar
            key={`rule ${rule}`}
            name={rule}
            dataKey={({ failures }: Point) => (Object.hasOwn(failures, rule) ? failures[rule] : undefined)}
            stackId="all"
            fill={`var(--series-${(i % SERIES) + 1})`}
            barSize={Math.max(3, Math.min(22, (0.6 * width) / props.measures.length))}
            isAnimationActive={false}
          />
        )),
      ]}
    </Frame>
  );
}
