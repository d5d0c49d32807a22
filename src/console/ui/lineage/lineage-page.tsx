import { ExternalLink, Inbox, Send } from 'lucide-react';
import { useMemo, useState, type ReactNode } from 'react';
import { Link } from 'wouter';
import type { GraphNode } from '../../../commands/graph.js';
import { number } from '../format.js';
import { useWidth } from '../hooks.js';
import { tableLink, useSettings } from '../links.js';
import { tally } from '../overview/columns.js';
import { PageHeading } from '../parts/layout.js';
import { MARKS, StateMark } from '../parts/state-mark.js';
import { useNamer, useOverview, useRow } from '../queries.js';
import { layOut, relatives } from './layout.js';

const NARROW = 640;
/** The graph could not be read if it were smaller than this, so it scrolls instead. */
const MIN_ZOOM = 0.7;

/** A node that has no row in the grid shows its kind instead of a state. */
const ICONS = { source: Inbox, sink: Send, table: ExternalLink, external: ExternalLink };

function NodeBody({ node: { id, kind, label, type } }: { node: GraphNode }): ReactNode {
  const row = useRow(id);
  const [worst] = useMemo(() => (row ? tally([row]) : []), [row]);
  if (!row) {
    const Icon = ICONS[kind];
    return (
      <>
        <Icon size={17} />
        <span>
          <strong>{label}</strong>
          <small>{type}</small>
        </span>
      </>
    );
  }
  const standing =
    worst && `${row.schedule === 'whole' ? '' : number(worst[1])} ${MARKS[worst[0]].label.toLowerCase()}`;
  return (
    <>
      <StateMark state={row.error ? 'failed' : (worst?.[0] ?? 'missing')} />
      <span>
        <strong>{label}</strong>
        <small>{row.error ? 'cannot be planned' : (standing ?? 'no data')}</small>
      </span>
    </>
  );
}

/** Draws what reads what, with the most pressing state of each job. */
export function LineagePage(): ReactNode {
  const { graph: whole, rows } = useOverview();
  const nameOf = useNamer();
  const [{ table }, change] = useSettings();
  const [ref, width] = useWidth();
  const [pointed, setPointed] = useState<string>();
  const down = width < NARROW;
  const layout = useMemo(() => {
    const kept = whole.nodes.some(({ id }) => id === table) ? relatives(whole, table ?? '') : undefined;
    const keeps = (id: string): boolean => kept?.has(id) ?? true;
    const edges = whole.edges.filter(({ from, to }) => keeps(from) && keeps(to));
    return layOut({ nodes: whole.nodes.filter(({ id }) => keeps(id)), edges }, down);
  }, [whole, table, down]);
  const lit = pointed === undefined ? undefined : relatives(whole, pointed);
  const faded = (...ids: string[]): boolean => lit !== undefined && !ids.every((id) => lit.has(id));
  const zoom = Math.max(MIN_ZOOM, Math.min(1, width / layout.width));

  return (
    <>
      <PageHeading title="Lineage" lead="What each table is made from. A correction travels along these lines.">
        <select
          aria-label="Show the lineage of"
          value={table ?? ''}
          onChange={({ target }) => change({ table: target.value })}
        >
          <option value="">All tables</option>
          {rows.map(({ id }) => (
            <option key={id} value={id}>
              {nameOf(id)}
            </option>
          ))}
        </select>
      </PageHeading>
      <div className="card canvas" ref={ref}>
        <div className="graph" style={{ width: layout.width, height: layout.height, zoom }} hidden={width === 0}>
          <svg width={layout.width} height={layout.height} aria-hidden>
            <marker
              id="arrow"
              viewBox="0 0 8 8"
              refX="8"
              refY="4"
              markerWidth="5.5"
              markerHeight="5.5"
              orient={down ? 90 : 0}
            >
              <path d="M0,0L8,4L0,8z" />
            </marker>
            {layout.edges.map(({ from, to, path }) => (
              <path key={from + to} d={path} className="edge" data-faded={faded(from, to)} markerEnd="url(#arrow)" />
            ))}
          </svg>
          {layout.edges.map(
            ({ from, to, label, x, y }) =>
              label && (
                <span key={from + to} className="edge-label" data-faded={faded(from, to)} style={{ left: x, top: y }}>
                  {label}
                </span>
              ),
          )}
          {layout.nodes.map((node) => {
            const [point, leave] = [(): void => setPointed(node.id), (): void => setPointed(undefined)];
            const shared = {
              className: 'node',
              title: `${node.label} (${node.type})`,
              'data-kind': node.kind,
              'data-faded': faded(node.id),
              style: { left: node.x, top: node.y, width: node.width, height: node.height },
              onMouseEnter: point,
              onMouseLeave: leave,
            };
            return node.kind === 'table' || node.kind === 'sink' ? (
              <Link key={node.id} href={tableLink(node.id)} {...shared} onFocus={point} onBlur={leave}>
                <NodeBody node={node} />
              </Link>
            ) : (
              <div key={node.id} {...shared}>
                <NodeBody node={node} />
              </div>
            );
          })}
        </div>
      </div>
    </>
  );
}
