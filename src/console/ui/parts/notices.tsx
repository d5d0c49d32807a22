/** What stands in for content: while it loads, when there is none, and when it cannot be had. */
import type { UseQueryResult } from '@tanstack/react-query';
import { CircleAlert, LoaderCircle, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { Refusal } from '../client.js';

/** Stands in for content that is on its way. */
export function Loading(): ReactNode {
  return (
    <p className="loading" role="status">
      <LoaderCircle size={16} /> Loading
    </p>
  );
}

/** Says that there is nothing to show. */
export function Empty({
  icon: Icon,
  title,
  children,
}: {
  icon: LucideIcon;
  title: string;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className="empty">
      <Icon size={26} strokeWidth={1.5} />
      <h2>{title}</h2>
      {children && <p>{children}</p>}
    </div>
  );
}

interface ProblemProps {
  title?: string;
  code?: string;
  message: string;
  hint?: string;
  children?: ReactNode;
}

/** Shows an error with its code and its hint. */
export function Problem({ title, code, message, hint, children }: ProblemProps): ReactNode {
  return (
    <div className="problem" role="alert">
      <CircleAlert size={18} />
      <div>
        {title && (
          <h2>
            {title} {code && <code>{code}</code>}
          </h2>
        )}
        <p className="verbatim">{message}</p>
        {hint && <p className="hint verbatim">{hint}</p>}
        {children && <p className="links">{children}</p>}
      </div>
    </div>
  );
}

/** Shows a request that failed. */
export function Failure({ error }: { error: Error }): ReactNode {
  return <Problem {...(error instanceof Refusal ? error.report : { message: error.message })} />;
}

/** Renders its children with a query's data, or else the query's progress or failure. */
export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  if (query.error) return <Failure error={query.error} />;
  return query.data === undefined ? <Loading /> : children(query.data);
}
