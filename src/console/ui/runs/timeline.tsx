/** When each task of a run was at work. Tasks that overlap lie on tracks of their own. */
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { count } from '../../../common/words.js';
import type { RunView, Span } from '../../api.js';
import { duration } from '../format.js';
import { partitionLink, tableLink } from '../links.js';
import { MARKS, StateIcon } from '../parts/state-mark.js';
import { useNamer } from '../queries.js';

const TICKS = [0, 0.25, 0.5, 0.75, 1];

function tracksOf(spans: readonly Span[]): Span[][] {
  const tracks: Span[][] = [];
  for (const span of spans) {
    const free = tracks.find((track) => (track.at(-1)?.to ?? 0) <= span.from + 1);
    if (free) free.push(span);
    else tracks.push([span]);
  }
  return tracks;
}

function titleOf({ outcome, from, to, dates, tasks }: Span): string {
  const what = tasks > 1 ? `${count(tasks, 'task')}, ${dates.join(' to ')}` : (dates[0] ?? 'The whole table');
  return `${what}: ${MARKS[outcome].label.toLowerCase()} in ${duration(to - from)}`;
}

/** Draws one lane for each job. */
export function Timeline({ lanes }: Pick<RunView, 'lanes'>): ReactNode {
  const nameOf = useNamer();
  const length = lanes.flatMap(({ spans }) => spans).reduce((most, { to }) => Math.max(most, to), 1);
  const share = (ms: number): string => `${(100 * ms) / length}%`;
  return (
    <div className="timeline card-body">
      <span />
      <div className="axis">
        {TICKS.map((tick) => (
          <span key={tick}>{tick ? duration(tick * length) : 0}</span>
        ))}
      </div>
      {lanes.map(({ id, spans }) => [
        <Link key={id} href={tableLink(id)}>
          {nameOf(id)}
        </Link>,
        <div key={`${id} lane`} className="lane">
          {tracksOf(spans).map((track, i) => (
            <div key={i}>
              {track.map((span, k) => (
                <Link
                  key={k}
                  href={partitionLink(id, span.dates[0])}
                  tabIndex={-1}
                  data-state={span.outcome}
                  title={titleOf(span)}
                  style={{ left: share(span.from), width: share(span.to - span.from) }}
                >
                  {span.outcome !== 'built' && <StateIcon state={span.outcome} />}
                </Link>
              ))}
            </div>
          ))}
        </div>,
      ])}
    </div>
  );
}
