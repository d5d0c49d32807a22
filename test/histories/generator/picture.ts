/** What a user can see of a project: each partition's state, and its rows by value. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JobStatus, PartitionStatus } from '../../../src/commands/status.js';
import { literal } from '../../../src/common/sql.js';
import type { OpenProject } from '../../../src/project/project.js';
import { newName, ownerOf } from './definition.js';
import type { Folder } from './folder.js';
import { Fault, WHOLE, type Definition, type Job, type Settings } from './history.js';

export interface Partition extends Pick<PartitionStatus, 'state' | 'detail' | 'version'> {
  /** The rows as sorted text, with those that were set aside. It is undefined if they were not read. */
  readonly rows?: string[];
}

/** Partitions by the first name of their table, output or sink, and then by date. */
export type Picture = Map<string, Map<string, Partition>>;

type DatedRow = readonly [date: string, row: string];

/** A row as text in which 10 and 10.00 are the same, and so are a NULL and a column that is not there. */
function byValue(row: Settings): string {
  const text = (value: unknown): string => String(value).replace(/^(-?\d+)\.0+$|^(-?\d+\.\d*[1-9])0+$/, '$1$2');
  const cells = Object.entries(row).filter(([, value]) => value !== null && value !== '');
  return cells
    .map(([name, value]) => `${name}=${text(value)}`)
    .sort()
    .join(' ');
}

function dated({ dated }: Job, row: Settings, prefix = ''): DatedRow {
  const { info_date: date, ...others } = row;
  return dated === false ? [WHOLE, prefix + byValue(row)] : [String(date), prefix + byValue(others)];
}

function rowsOn(date: string, rows: readonly DatedRow[]): string[] {
  return rows.flatMap(([its, row]) => (its === date ? [row] : [])).sort();
}

function jsonLines<T>(path: string): T[] {
  const lines = readFileSync(path, 'utf8').split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line) as T);
}

/** The generated values hold no commas or quotes. */
function csvLines(path: string): Settings[] {
  const lines = readFileSync(path, 'utf8').replaceAll('"', '').split(/\r?\n/).filter(Boolean);
  const [names = [], ...rows] = lines.map((line) => line.split(','));
  return rows.map((values) => Object.fromEntries(names.map((name, i) => [name, values[i]])));
}

function sentRows(folder: Folder): DatedRow[] {
  const names = existsSync(folder.path('out')) ? readdirSync(folder.path('out')) : [];
  return names.flatMap((name) => {
    const [date, extension] = name.split('.');
    if (!date) return [];
    const rows = (extension === 'csv' ? csvLines : jsonLines<Settings>)(folder.path('out', name));
    return rows.map((row) => [date, byValue(row)] as const);
  });
}

async function storedRows(project: OpenProject, name: string, job: Job, isOutput: boolean): Promise<DatedRow[]> {
  const quarantines = !isOutput && !job.transient && JSON.stringify(job).includes('quarantine');
  const rejected = `(select * exclude (_file) from ${name}__rejected)`;
  const parts = [
    `select '' as kind, to_json(t) as row from ${name} t`,
    ...(quarantines ? [`select 'quarantined ', to_json(t) from ${name}__quarantine t`] : []),
    ...(job.maxRejected && !isOutput ? [`select 'rejected ', to_json(t) from ${rejected} t`] : []),
  ];
  const found = await project.query(parts.join(' union all '));
  return found.map(({ kind, row }) => dated(job, JSON.parse(row as string) as Settings, kind as string));
}

interface DeltaAction {
  readonly add?: { readonly path: string; readonly partitionValues: Settings };
  readonly remove?: { readonly path: string };
}

/** The rows that an outside reader finds by following a table's Delta log. */
async function deltaRows(folder: Folder, name: string, job: Job): Promise<DatedRow[]> {
  const table = folder.path('.headrace', 'shop', name);
  const log = join(table, '_delta_log');
  const commits = existsSync(log) ? readdirSync(log).filter((file) => /^\d+\.json$/.test(file)) : [];
  const live = new Map<string, Settings>();
  for (const { add, remove } of commits.sort().flatMap((file) => jsonLines<DeltaAction>(join(log, file)))) {
    if (remove) live.delete(remove.path);
    if (add) live.set(add.path, add.partitionValues);
  }
  return folder.engine.withSession({ timezone: 'UTC' }, async (session) => {
    const rows: DatedRow[] = [];
    for (const [path, values] of live) {
      const file = literal(join(table, decodeURIComponent(path)));
      for (const row of await session.rows(`from read_parquet(${file}, hive_partitioning = false)`))
        rows.push(dated(job, { ...row, ...values }));
    }
    return rows;
  });
}

/** The states alone, by the jobs' first names. */
export function statesOf(status: readonly JobStatus[]): Picture {
  return new Map(
    status.map(({ job, partitions }) => [
      job.replace(newName(''), ''),
      new Map(partitions.map(({ date, state, detail, version }) => [date ?? WHOLE, { state, detail, version }])),
    ]),
  );
}

/** With `onlyBuilt`, a job that has no built partition is not read. */
export function takePicture(folder: Folder, definition: Definition, onlyBuilt = false): Promise<Picture> {
  return folder.use(async (project) => {
    const status = await project.status();
    const picture = statesOf(status);
    for (const [name, partitions] of picture) {
      const owner = ownerOf(definition, name);
      const job = definition.tables[owner];
      const stored = [...partitions.values()].filter(({ version }) => version);
      const built = stored.filter(({ state }) => state === 'built');
      // A transient table is computed when it is read, which need not work while a part of it is stale.
      const isStaleView = job?.transient && built.length < stored.length;
      if (isStaleView || (onlyBuilt ? built : stored).length === 0) continue;
      const present = status.some((shown) => shown.job === name) ? name : newName(name);
      const rows = job ? await storedRows(project, present, job, owner !== name) : sentRows(folder);
      for (const [date, shown] of partitions) partitions.set(date, { ...shown, rows: rowsOn(date, rows) });
    }
    return picture;
  });
}

/** Checks that the Delta log of a table shows the rows that a query does. */
export async function checkDeltaLog(folder: Folder, present: string, job: Job, shown: Map<string, Partition>) {
  const logged = await deltaRows(folder, present, job);
  for (const [date, { rows }] of shown) {
    const wanted = rows?.filter((row) => !/^(quarantined|rejected) /.test(row));
    const got = rowsOn(date, logged);
    if (wanted && got.join() !== wanted.join())
      throw new Fault('the Delta log differs', `${present} ${date}${difference(got, wanted)}`);
  }
}

export function difference(got: readonly string[], wanted: readonly string[]): string {
  return `\n  got:    ${got.join(' | ') || 'no rows'}\n  wanted: ${wanted.join(' | ') || 'no rows'}`;
}
