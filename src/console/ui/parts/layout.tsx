import { Fragment, useEffect, type ReactNode } from 'react';
import { Link } from 'wouter';

interface HeadingProps {
  title: string;
  /** The views above this one, as titles and addresses. */
  trail?: readonly (readonly [string, string])[];
  badge?: ReactNode;
  lead?: ReactNode;
  /** What can be done here. */
  children?: ReactNode;
}

/** The top of a view: its breadcrumbs, title and actions. */
export function PageHeading({ title, trail = [], badge, lead, children }: HeadingProps): ReactNode {
  useEffect(() => void (document.title = `${title} · Headrace`), [title]);
  return (
    <div className="page-heading">
      <div>
        {trail.length > 0 && (
          <nav className="trail" aria-label="Where this is">
            {trail.map(([text, href]) => (
              <Fragment key={href}>
                <Link href={href}>{text}</Link> <span aria-hidden>/</span>
              </Fragment>
            ))}
          </nav>
        )}
        <div className="title">
          <h1>{title}</h1>
          {badge}
        </div>
        {lead && <p className="lead">{lead}</p>}
      </div>
      {children && <div className="controls">{children}</div>}
    </div>
  );
}

/** A titled section. `aside` stands beside the title. */
export function Card({ title, aside, children }: { title: string; aside?: ReactNode; children: ReactNode }): ReactNode {
  return (
    <section className="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside && <div className="controls">{aside}</div>}
      </header>
      {children}
    </section>
  );
}

/** Facts that are empty are left out. */
export function Facts({ facts }: { facts: readonly (readonly [string, ReactNode])[] }): ReactNode {
  return (
    <dl className="facts card-body">
      {facts.map(([name, value]) =>
        value ? (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ) : null,
      )}
    </dl>
  );
}

interface ChoiceProps<T> {
  label: string;
  options: readonly (readonly [T, ReactNode])[];
  value: T;
  onChange: (value: T) => void;
  look?: 'segments' | 'tabs';
}

/** Lets the user pick one of a few options. */
export function Choice<T extends string>({
  label,
  options,
  value,
  onChange,
  look = 'segments',
}: ChoiceProps<T>): ReactNode {
  return (
    <div className={look} role="group" aria-label={label}>
      {options.map(([option, text]) => (
        <button key={option} aria-pressed={option === value} onClick={() => onChange(option)}>
          {text}
        </button>
      ))}
    </div>
  );
}

/** A table whose rows wrap on a phone. A title that starts with # is of a column of numbers. */
export function List({ titles, children }: { titles: readonly string[]; children: ReactNode }): ReactNode {
  return (
    <div className="scroller" tabIndex={0}>
      <table className="list">
        <thead>
          <tr>
            {titles.map((title) => (
              <th key={title} className={title.startsWith('#') ? 'number' : undefined}>
                {title.replace('#', '')}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
