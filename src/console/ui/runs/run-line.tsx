/** A run in a few words. */
import type { ReactNode } from 'react';
import type { Outcome } from '../../../plan/report.js';
import type { RunLine } from '../../api.js';
import { duration, number } from '../format.js';
import { StateBadge } from '../parts/state-mark.js';

const ORDER: readonly Outcome[] = ['failed', 'blocked', 'built', 'unchanged', 'skipped', 'waiting'];

/** Writes a run's command as it would be typed. */
export function commandOf({ command, options }: RunLine, nameOf: (id: string) => string): string {
  const words = Object.entries(options).map(([key, value]) => {
    const flag = `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const text = [value]
      .flat()
      .map((item) => nameOf(String(item)))
      .join(',');
    if (command !== 'run' && (key === 'job' || key === 'date')) return text;
    if (typeof value === 'boolean') return value ? flag : '';
    return `${flag} ${text}`;
  });
  return [command, ...words].join(' ').trim();
}

/** Formats how long a run took. It is empty for an unfinished run, and for other commands. */
export function tookOf({ command, startedAt, finishedAt }: RunLine): string {
  return finishedAt === null || command !== 'run' ? '' : duration(Date.parse(finishedAt) - Date.parse(startedAt));
}

/** Counts a run's tasks by their outcome. */
export function Outcomes({ run: { outcomes, status, command } }: { run: RunLine }): ReactNode {
  const found = ORDER.filter((outcome) => outcomes[outcome]);
  if (found.length === 0)
    return status !== 'running' && command === 'run' && <span className="hint">Nothing to do</span>;
  return (
    <span className="legend">
      {found.map((outcome) => (
        <StateBadge key={outcome} state={outcome} count={number(outcomes[outcome] ?? 0)} />
      ))}
    </span>
  );
}
