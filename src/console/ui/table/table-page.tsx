import { CalendarRange, ChartLine, SearchX, ShieldCheck } from 'lucide-react';
import { lazy, Suspense, type ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import { addDays } from '../../../calendar/day.js';
import type { GridRow, TableView } from '../../api.js';
import { useAct } from '../actions/action-dialog.js';
import { formatInstant, number, sentence } from '../format.js';
import { partitionLink, tableLink, useSettings } from '../links.js';
import { extentOf, defaultWindowEnd, tally } from '../overview/columns.js';
import { Card, Choice, Facts, List, PageHeading } from '../parts/layout.js';
import { Empty, Loaded, Loading, Problem } from '../parts/notices.js';
import { StateBadge } from '../parts/state-mark.js';
import { useAnswer, useNamer, useOverview, useRow } from '../queries.js';

// The chart library is as large as the rest of the page together.
const RowsChart = lazy(async () => ({ default: (await import('./charts.js')).RowsChart }));
const FailuresChart = lazy(async () => ({ default: (await import('./charts.js')).FailuresChart }));

const PERIODS = [
  ['30', '30 days'],
  ['365', 'Year'],
  ['all', 'All'],
] as const;

/** Stands in for a view whose address names no job. */
export function NoSuchTable({ id }: { id: string }): ReactNode {
  return (
    <Empty icon={SearchX} title={`There is no table “${id}”`}>
      It may be of another project, or have been renamed. <Link href="/">See all tables</Link>
    </Empty>
  );
}

function Charts({ row, view }: { row: GridRow; view: TableView }): ReactNode {
  const [settings, change] = useSettings();
  const [, navigate] = useLocation();
  const dated = row.schedule !== 'whole';
  const period = PERIODS.find(([known]) => known === settings.days)?.[0] ?? 'all';
  const since = period === 'all' ? 0 : Date.parse(view.measures.at(-1)?.date ?? '') - Number(period) * 86_400_000;
  const measures = view.measures.filter(({ date }) => Date.parse(date) > since || period === 'all');
  const rules = [...new Set(measures.flatMap(({ failures }) => Object.keys(failures)))];
  const onPick = dated ? (date: string): void => navigate(partitionLink(row.id, date)) : undefined;
  return (
    <Suspense fallback={<Loading />}>
      <Card
        title={dated ? 'Rows by date' : 'Rows by version'}
        aside={<Choice label="Period" options={PERIODS} value={period} onChange={(days) => change({ days })} />}
      >
        {measures.length > 0 ? (
          <RowsChart measures={measures} onPick={onPick} />
        ) : (
          <Empty icon={ChartLine} title="Nothing has been built yet" />
        )}
      </Card>
      {row.kind === 'table' && measures.length > 0 && (
        <Card title="Rule failures">
          {rules.length > 0 ? (
            <FailuresChart measures={measures} rules={rules} onPick={onPick} />
          ) : (
            <p className="note">
              <ShieldCheck size={16} /> No row was rejected, and none broke a rule.
            </p>
          )}
        </Card>
      )}
    </Suspense>
  );
}

function Schema({ row, view: { columns, schemaChanges } }: { row: GridRow; view: TableView }): ReactNode {
  return (
    <Card title="Schema">
      {columns.length === 0 ? (
        <p className="note">Its columns are known once it has been built.</p>
      ) : (
        <List titles={['Column', 'Type', 'Note']}>
          {columns.map(({ name, type, note }) => (
            <tr key={name}>
              <th scope="row">{name}</th>
              <td>
                <code>{type === 'null' ? 'no values yet' : type}</code>
              </td>
              <td className="hint">{note}</td>
            </tr>
          ))}
        </List>
      )}
      {columns.length > 0 && schemaChanges.length === 0 && <p className="note">It has never changed.</p>}
      {schemaChanges.map(({ date, text }) => (
        <p key={date + text} className="note">
          {row.schedule === 'whole' ? formatInstant(date) : <Link href={partitionLink(row.id, date)}>{date}</Link>}{' '}
          {sentence(text)}.
        </p>
      ))}
    </Card>
  );
}

function About({ row, view }: { row: GridRow; view: TableView }): ReactNode {
  const { graph } = useOverview();
  const related = (near: 'from' | 'to', far: 'from' | 'to'): ReactNode => {
    const nodes = graph.nodes.filter(({ id }) => graph.edges.some((edge) => edge[near] === row.id && edge[far] === id));
    return (
      nodes.length > 0 && (
        <span className="links">
          {nodes.map(({ id, kind, label }) =>
            kind === 'table' || kind === 'sink' ? (
              <Link key={id} href={tableLink(id)}>
                {label}
              </Link>
            ) : (
              <code key={id}>{label}</code>
            ),
          )}
        </span>
      )
    );
  };
  const states = tally([row]).map(([state, n]) => <StateBadge key={state} state={state} count={number(n)} />);
  return (
    <Card title="About" aside={<Link href={`/lineage?table=${encodeURIComponent(row.id)}`}>Lineage</Link>}>
      <Facts
        facts={[
          ['Partitions', states.length > 0 && <span className="legend">{states}</span>],
          ['Rows', number(view.rows)],
          ['Made from', related('to', 'from')],
          ['Read by', related('from', 'to')],
          ...view.facts,
        ]}
      />
    </Card>
  );
}

function Known({ row }: { row: GridRow }): ReactNode {
  const { today } = useOverview();
  const nameOf = useNamer();
  const act = useAct();
  const query = useAnswer('table', { table: row.id }, row.stamp);
  const { from, to } = extentOf([row], today);
  const newest = defaultWindowEnd([row], { from, to }, 1);
  const weekBefore = addDays(to, -6);
  return (
    <>
      <PageHeading
        title={nameOf(row.id)}
        trail={[['Overview', '/']]}
        lead={row.description}
        badge={row.kind === 'sink' && <span className="tag">Sink</span>}
      >
        {row.schedule !== 'whole' && (
          <button
            onClick={() =>
              act({
                type: 'backfill',
                table: row.id,
                from: weekBefore < from ? from : weekBefore,
                to,
                force: false,
                follow: true,
              })
            }
          >
            <CalendarRange size={14} /> Backfill
          </button>
        )}
        <Link className="button" href={partitionLink(row.id, row.schedule === 'whole' ? null : newest)}>
          {row.schedule === 'whole' ? 'Data and versions' : 'Newest date'}
        </Link>
      </PageHeading>
      {row.error && <Problem title="It cannot be planned" {...row.error} />}
      <Loaded query={query}>
        {(view) => (
          <div className="split">
            <div>
              <Charts row={row} view={view} />
              {row.kind === 'table' && <Schema row={row} view={view} />}
            </div>
            <About row={row} view={view} />
          </div>
        )}
      </Loaded>
    </>
  );
}

/** Shows a job's settings, schema and counts over time. */
export function TablePage({ id }: { id: string }): ReactNode {
  const row = useRow(id);
  return row ? <Known row={row} /> : <NoSuchTable id={id} />;
}
