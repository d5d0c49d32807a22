/** Is my data there, is it right, and if not, why? */
import { useMutation } from '@tanstack/react-query';
import { ChevronRight, RefreshCw } from 'lucide-react';
import { useMemo, type ReactNode } from 'react';
import { Link } from 'wouter';
import { count } from '../../../common/words.js';
import type { GridRow } from '../../api.js';
import type { State } from '../../states.js';
import { post } from '../client.js';
import { formatInstant } from '../format.js';
import { partitionLink, runLink, tableLink } from '../links.js';
import { Card, PageHeading } from '../parts/layout.js';
import { StateMark } from '../parts/state-mark.js';
import { isBusy, useNamer, useOverview } from '../queries.js';
import { tally } from './columns.js';
import { GridCard } from './grid-card.js';

const MAX_TROUBLES = 5;

function verdictOf(rows: readonly GridRow[], busy: boolean): string {
  const counts = new Map(tally(rows));
  const sum = (...states: State[]): number => states.reduce((total, state) => total + (counts.get(state) ?? 0), 0);
  const are = (n: number, what: string): string => `${count(n, 'partition')} ${n === 1 ? 'is' : 'are'} ${what}`;
  const [unchecked, unplanned] = [rows.filter(({ checked }) => !checked), rows.filter(({ error }) => error)];
  if (busy) return 'A run is under way';
  if (unplanned.length > 0) return `${count(unplanned.length, 'table')} cannot be planned`;
  if (sum('failed') > 0) return `${count(sum('failed'), 'partition')} failed`;
  if (sum('overdue') > 0) return are(sum('overdue'), 'overdue');
  if (unchecked.length > 0) return `Checking ${count(unchecked.length, 'table')}`;
  if (sum('pending') > 0) return are(sum('pending'), 'ready to build');
  if (sum('built', 'flagged', 'outdated') === 0) return 'Nothing has been built yet';
  if (sum('outdated') > 0) return are(sum('outdated'), 'outdated');
  return sum('waiting', 'missing', 'blocked') > 0 ? 'Everything that has arrived is built' : 'Everything is up to date';
}

function Troubles({ rows }: { rows: readonly GridRow[] }): ReactNode {
  const nameOf = useNamer();
  const troubles = rows.flatMap(({ id, error, troubles: cells }) => [
    ...(error ? [{ id, date: null, state: 'failed' as const, detail: error.message, href: tableLink(id) }] : []),
    ...cells.map((cell) => ({ id, ...cell, href: partitionLink(id, cell.date) })),
  ]);
  if (troubles.length === 0) return null;
  return (
    <Card
      title="Needs attention"
      aside={troubles.length >= MAX_TROUBLES && <span className="hint">The grid shows any others.</span>}
    >
      <ul className="troubles">
        {troubles.slice(0, MAX_TROUBLES).map(({ id, date, state, detail, href }) => (
          <li key={href}>
            <Link href={href}>
              <StateMark state={state} labelled />
              <strong>
                {nameOf(id)} {date}
              </strong>
              <span>{detail.split('\n', 2).join(' ')}</span>
              <ChevronRight size={16} />
            </Link>
          </li>
        ))}
      </ul>
    </Card>
  );
}

/** The start page: what needs attention, and the status grid. */
export function OverviewPage(): ReactNode {
  const overview = useOverview();
  const { rows, runs } = overview;
  const busy = isBusy(overview);
  const verdict = useMemo(() => verdictOf(rows, busy), [rows, busy]);
  const refresh = useMutation({ mutationFn: () => post('refresh', {}) });
  const [run] = runs;
  const lead = (
    <>
      {[...new Set(rows.map(({ pipeline }) => pipeline))].join(', ')} ·{' '}
      {run ? (
        <Link href={runLink(run.runId)}>
          {run.status === 'running' ? 'Running since' : `Last ${run.command}`} {formatInstant(run.startedAt)}
        </Link>
      ) : (
        'Press Run to see what the first run would do.'
      )}
    </>
  );
  return (
    <>
      <PageHeading title={verdict} lead={lead}>
        <button className="wide-only" onClick={() => refresh.mutate()} title="Look at the sources and definitions now">
          <RefreshCw size={14} /> Check now
        </button>
      </PageHeading>
      <Troubles rows={rows} />
      <GridCard />
    </>
  );
}
