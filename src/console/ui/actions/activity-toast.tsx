/** How the last confirmed action is getting on. */
import { useMutation } from '@tanstack/react-query';
import { X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { Link } from 'wouter';
import { post } from '../client.js';
import { runLink } from '../links.js';
import { MARKS, StateMark } from '../parts/state-mark.js';
import { useOverview } from '../queries.js';

/** Shows the progress and the outcome of the last action, until it is dismissed. */
export function ActivityToast(): ReactNode {
  const { activity } = useOverview();
  // An action that was over before the page loaded is no news.
  const [dismissed, setDismissed] = useState(activity?.status === 'running' ? undefined : activity?.id);
  const stop = useMutation({ mutationFn: () => post('stop', {}) });
  return (
    <div role="status">
      {activity && activity.id !== dismissed && (
        <div className="toast">
          <StateMark state={activity.status} labelled />
          <div>
            <strong>{activity.title}</strong>
            <p>
              {activity.status === 'interrupted' && 'Stopped: '}
              {activity.outcome || MARKS[activity.status].label}{' '}
              {activity.runId && <Link href={runLink(activity.runId)}>See the run</Link>}
            </p>
            {activity.error && <p className="clamped">{activity.error.message}</p>}
          </div>
          {activity.status === 'running' ? (
            <button className="small" disabled={stop.isPending} onClick={() => stop.mutate()}>
              Stop
            </button>
          ) : (
            <button className="icon" aria-label="Dismiss" onClick={() => setDismissed(activity.id)}>
              <X size={16} />
            </button>
          )}
        </div>
      )}
    </div>
  );
}
