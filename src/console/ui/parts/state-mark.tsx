/** Each state has a shape of its own as well as a colour. */
import {
  AlarmClock,
  Ban,
  Check,
  Clock,
  Equal,
  History,
  LoaderCircle,
  Minus,
  Play,
  Square,
  Trash2,
  TriangleAlert,
  X,
  type LucideIcon,
} from 'lucide-react';
import type { ReactNode } from 'react';
import type { RunEntry } from '../../../ledger/journal.js';
import type { Outcome } from '../../../plan/report.js';
import type { State } from '../../states.js';

export type Mark = State | Outcome | RunEntry['status'];

export const MARKS: Record<Mark, { label: string; icon?: LucideIcon; meaning?: string }> = {
  failed: { label: 'Failed', icon: X, meaning: 'The last attempt failed' },
  overdue: { label: 'Overdue', icon: AlarmClock, meaning: 'It has waited for longer than it may' },
  blocked: { label: 'Blocked', icon: Ban, meaning: 'Something that it reads has failed' },
  running: { label: 'Running', icon: LoaderCircle, meaning: 'A run is at work on it' },
  missing: { label: 'No data', meaning: 'Nothing has arrived for this date' },
  waiting: { label: 'Waiting', icon: Clock, meaning: 'Its file or its inputs are not there yet' },
  outdated: { label: 'Outdated', icon: History, meaning: 'It is stale, but older than the tracked days' },
  pending: { label: 'To build', icon: Play, meaning: 'The next run will build it' },
  flagged: { label: 'Built with warnings', icon: TriangleAlert, meaning: 'Rows were set aside, or a rule was broken' },
  built: { label: 'Built', icon: Check, meaning: 'It is up to date' },
  skipped: { label: 'Skipped', icon: Minus, meaning: 'It is empty on purpose' },
  expired: { label: 'Expired', icon: Trash2, meaning: 'Its rows were removed for their age' },
  planned: { label: 'To build', icon: Play },
  unchanged: { label: 'Unchanged', icon: Equal },
  succeeded: { label: 'Succeeded', icon: Check },
  interrupted: { label: 'Stopped', icon: Square },
};

/** The state's shape alone. */
export function StateIcon({ state }: { state: Mark }): ReactNode {
  const Icon = MARKS[state].icon;
  return Icon && <Icon size={12} strokeWidth={2.75} />;
}

/** A small square, like a cell of the grid. Give it `labelled` unless the state is written beside it. */
export function StateMark({ state, labelled = false }: { state: Mark; labelled?: boolean }): ReactNode {
  const { label } = MARKS[state];
  return (
    <span className="mark" data-state={state} {...(labelled && { role: 'img', 'aria-label': label, title: label })}>
      <StateIcon state={state} />
    </span>
  );
}

/** The state in words, with its shape and an optional count. */
export function StateBadge({ state, count }: { state: Mark; count?: string }): ReactNode {
  const { label, meaning } = MARKS[state];
  return (
    <span className="badge" title={meaning}>
      <StateMark state={state} />
      {count === undefined ? label : `${count} ${label.toLowerCase()}`}
    </span>
  );
}
