/** The oracle: a fresh lake, built once from the record of deliveries, and the promises that are checked against it. */
import type { Allowances } from './allowances.js';
import { accumulates, jobsOf, lineageOf, plainlyStored } from './definition.js';
import type { Deliveries } from './deliveries.js';
import { Folder } from './folder.js';
import { Fault, type Definition, type Job } from './history.js';
import { difference, takePicture, type Picture } from './picture.js';

/** All that the player knows of a history so far. */
export interface Past {
  readonly definition: Definition;
  readonly deliveries: ReadonlyMap<string, Deliveries>;
  readonly allowances: Allowances;
}

/** Builds a fresh lake from what has been loaded, and from what waits in the landing folder. */
export async function freshPicture(beside: Folder, { definition, deliveries, allowances }: Past): Promise<Picture> {
  const folder = new Folder(beside.engine);
  const plain = plainlyStored(definition);
  try {
    folder.today = beside.today;
    folder.define(plain);
    for (const [name, loaded] of deliveries) {
      const table = definition.tables[name] as Job;
      const record = loaded.afterLoading(table, (date) => !allowances.expiredOf(name).has(date));
      for (const [file, lines] of Object.entries(record.replay(table))) folder.deliver(file, lines);
      // No file can give a date from a column and no rows, but a skipped date is there and empty too.
      for (const date of table.dateColumn ? record.emptied() : [])
        await folder.use((project) => project.skip(name, date));
    }
    await folder.use((project) => project.run({ parallelTasks: 1 }));
    return await takePicture(folder, plain);
  } finally {
    folder.remove();
  }
}

/** Promise 9: a partition that is shown as built equals the fresh one. It returns how many it compared. */
export function checkBuilt(lake: Picture, fresh: Picture, { definition, allowances }: Past, when: string): number {
  let compared = 0;
  for (const [name, partitions] of lake) {
    if (allowances.mayDiffer(definition, name)) continue;
    for (const [date, { state, rows }] of partitions) {
      if (state !== 'built' || !rows) continue;
      const { rows: wanted = [], state: freshState = 'missing', detail = '' } = fresh.get(name)?.get(date) ?? {};
      compared++;
      if (rows.join() === wanted.join()) continue;
      const kind = freshState === 'built' ? 'built and different' : `built, but ${freshState} in a fresh lake`;
      throw new Fault(`${kind} ${when}`, `${name} ${date} ${detail}${difference(rows, wanted)}`);
    }
  }
  return compared;
}

function tracersIn(picture: Picture, name: string, without: ReadonlySet<string>): Set<string> {
  const rows = [...(picture.get(name) ?? [])].flatMap(([date, partition]) => (without.has(date) ? [] : partition.rows));
  return new Set(rows.map((row) => /\bid=(\d+)/.exec(row ?? '')?.[1] ?? ''));
}

/** Promise 10: whatever its state, a table still has the rows of gone files and, if it accumulates, of expired dates. */
export function checkNothingLost(lake: Picture, fresh: Picture, { definition, deliveries, allowances }: Past): void {
  for (const [name, table] of Object.entries(definition.tables)) {
    const lineage = [...lineageOf(definition, name)];
    const dropsTracers = /snapshot|references/.test(JSON.stringify(lineage.map((job) => definition.tables[job])));
    if (dropsTracers || allowances.mayLackRows(definition, name)) continue;
    const isFedDirectly = lineage.every(
      (job) => job === name || deliveries.has(job) || definition.tables[job]?.transient,
    );
    const expired = lineage.flatMap((job) => deliveries.get(job)?.tracers(allowances.expiredOf(job)) ?? []);
    const onlyCopies = deliveries.get(name)?.tracers() ?? (accumulates(table) && isFedDirectly ? expired : []);
    const wanted = tracersIn(fresh, name, allowances.expiredOf(name));
    const got = tracersIn(lake, name, new Set());
    const lost = onlyCopies.filter((id) => wanted.has(id) && !got.has(id));
    if (lost.length > 0) throw new Fault('the only copy is lost', `${name} lacks the ids ${lost.join(', ')}`);
  }
}

/** Whether something that a job is built from gives it a reason not to be built. */
function hasExcuse(name: string, fresh: Picture, { definition, deliveries, allowances }: Past): boolean {
  const lineage = [...lineageOf(definition, name)];
  const fails = (job: string): boolean => [...(fresh.get(job)?.values() ?? [])].some(({ state }) => state === 'failed');
  const cannotBeRemade = (job: string): boolean => {
    const mayNeedRemaking = allowances.edited.has(job) || lineageOf(definition, job).size > 1;
    const hasGoneFiles = Boolean(deliveries.get(job)?.gone().length);
    return hasGoneFiles && (mayNeedRemaking || jobsOf(definition)[job]?.protect !== undefined);
  };
  return (
    allowances.mayDiffer(definition, name) ||
    allowances.readsExpired(definition, name) ||
    lineage.some((job) => fails(job) || cannotBeRemade(job))
  );
}

/** Being outdated is no way to pass: without a reason, all that a fresh lake builds must be built. */
export function checkCaughtUp(lake: Picture, fresh: Picture, past: Past, reachesAllDates: boolean): void {
  for (const [name, partitions] of fresh) {
    if (hasExcuse(name, fresh, past)) continue;
    for (const [date, wanted] of partitions) {
      const { state = 'missing', detail = '' } = lake.get(name)?.get(date) ?? {};
      const isHeldSink = state === 'skipped' && past.definition.sinks?.[name];
      const isFine = state === 'built' || isHeldSink || (state === 'outdated' && !reachesAllDates);
      if (wanted.state === 'built' && !isFine) throw new Fault(`${state} for no reason`, `${name} ${date}: ${detail}`);
    }
  }
}
