/** A table over time: its schema, how that changed, and the counts of each partition. */
import { Calendar, type Schedule } from '../calendar/calendar.js';
import { findByName } from '../model/column-type.js';
import { declaredResult, type Job } from '../model/pipeline.js';
import { describeSchemaChange, mergeColumns, schemaChanges } from '../plan/schema.js';
import { currentVersions, isDate, type Check, type Version } from '../plan/state.js';
import type { Workspace } from '../run/workspace.js';
import type { Measure, TableView } from './api.js';

const WEEKDAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];
const MAX_VERSIONS = 200;

function scheduleText(schedule: Schedule): string {
  if (schedule.type === 'weekly') return `Every ${schedule.days.map((day) => WEEKDAYS[day - 1]).join(', ')}`;
  if (schedule.type === 'monthly') return `Monthly, on day ${schedule.days.join(', ').replace(/-1\b/, 'last')}`;
  return schedule.type === 'daily' ? 'Daily' : 'At every run';
}

function factsOf(job: Job): TableView['facts'] {
  const facts: [string, string | undefined | false][] = [
    ['Schedule', job.dated ? scheduleText(job.cadence.schedule) : 'Whenever it is stale'],
    ['Dates', job.dated && (job.start ?? job.end) && `${job.start ?? 'the first'} to ${job.end ?? 'today'}`],
    ['Time zone', job.dated && job.timezone],
    ['Stored as', job.kind === 'table' && (job.transient ? 'Not stored' : job.storage.format)],
    ['Owner', job.owner],
    ['Tags', job.tags?.join(', ')],
  ];
  return facts.filter((fact): fact is [string, string] => Boolean(fact[1]));
}

function failuresOf(rejected: number, checks: readonly Check[] = []): Measure['failures'] {
  // A rule about the whole table counts no rows, and must still show.
  const broken = checks.filter(({ failed, passed }) => failed > 0 || !passed);
  return {
    ...(rejected > 0 && { rejected }),
    ...Object.fromEntries(broken.map(({ name, failed }) => [name, failed || 1])),
  };
}

function changesOf(series: readonly (readonly [string, Version])[]): TableView['schemaChanges'] {
  const typed = series.filter(([, { columns }]) => columns.length > 0);
  return typed.flatMap(([date, { columns }], i) => {
    const before = typed[i - 1]?.[1].columns ?? columns;
    return (before === columns ? [] : schemaChanges(before, columns)).map((change) => ({
      date,
      text: describeSchemaChange(change),
    }));
  });
}

/** Gathers what a job's page shows, from the ledger alone. */
export async function tableView({ ledger }: Workspace, job: Job): Promise<TableView> {
  const partitions = await ledger.partitions(job.id);
  const current = currentVersions(partitions, job.dated);
  const series = job.dated
    ? current
    : (await ledger.versions(job.id, 'whole', MAX_VERSIONS)).map((version) => [version.builtAt, version] as const);
  const measures = new Map<string, Measure>(
    series.map(([date, { rows, rejected, checks }]) => [date, { date, rows, failures: failuresOf(rejected, checks) }]),
  );
  for (const { key, version, failure } of job.dated ? partitions.values() : []) {
    if (failure?.checks)
      measures.set(key, { date: key, rows: version?.rows ?? 0, failures: failuresOf(0, failure.checks) });
  }

  // A line drawn across a gap would hide it.
  const days = current.map(([key]) => key).filter(isDate);
  const [first, last] = [days[0], days.at(-1)];
  for (const date of first && last ? new Calendar(job.cadence).datesBetween(first, last) : [])
    if (!measures.has(date)) measures.set(date, { date, rows: 0, failures: {} });

  const table = job.kind === 'table' ? job : undefined;
  const stored =
    current.length > 0 ? mergeColumns(current.map(([, { columns }]) => columns)) : table && declaredResult(table);
  const noteOn = (name: string): string => {
    const protection = table?.contract?.protections.find(({ column }) => column === name);
    const origin = findByName(table?.columns ?? [], name) ? 'declared' : 'inferred';
    return [table?.comments?.[name], protection ? `protected: ${protection.method}` : origin]
      .filter(Boolean)
      .join(' · ');
  };
  return {
    facts: factsOf(job),
    columns: (stored ?? []).map(({ name, type }) => ({ name, type, note: noteOn(name) })),
    schemaChanges: changesOf(series).toReversed(),
    measures: [...measures.values()].sort((a, b) => (a.date < b.date ? -1 : 1)),
    rows: current.reduce((sum, [, { rows }]) => sum + rows, 0),
    partitions: current.length,
  };
}
