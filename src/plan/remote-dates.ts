/** Which dates a run asks a database about. A listing of files shows all dates at once; here each costs a query. */
import { evaluateForRunDay, SCHEDULE_DEFAULTS } from '../calendar/calendar.js';
import { addDays, earliest, type Day } from '../calendar/day.js';
import type { Job, TableSummary } from '../model/pipeline.js';
import type { RemoteSource } from '../model/source.js';
import { picksDates, Scope, type Request } from './scope.js';
import { isDate, isSettled, remoteReadOf, type Partition, type PartitionKey, type Partitions } from './state.js';

/** `check` asks whether a date has other rows than were loaded. `load` has never been tried, so there is no need to ask. */
export type Look = 'check' | 'load';

/** The first date to load. It is worked out at the first run, and then stays. */
export function firstRemoteDate(job: Job, scope: Scope, today: Day, stored?: TableSummary): Day {
  const pinned = stored?.start === job.start ? stored?.first : undefined;
  const due = addDays(today, -job.delayDays);
  if (job.start !== undefined) return pinned ?? evaluateForRunDay(job.start, due);
  const initial = evaluateForRunDay(SCHEDULE_DEFAULTS[job.cadence.schedule.type].firstRunDay, due);
  return earliest(scope.calendar.infoDateOf(scope.calendar.runDayFrom(initial)), scope.current, pinned);
}

/** The partition whose position an incremental load of this date goes on from. */
export function resumesFrom(source: RemoteSource, partitions: Partitions, key: PartitionKey): Partition | undefined {
  if (!source.incremental) return undefined;
  const candidates = key !== 'whole' && source.undated ? [...partitions.values()] : [partitions.get(key)];
  return candidates
    .flatMap((one) => (one && one.key <= key && remoteReadOf(one.version?.basis)?.position ? one : []))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .at(-1);
}

/** The dates about which a run must ask the source, and what it asks about each. */
export function remoteLooks(
  job: Job,
  source: RemoteSource,
  request: Request,
  partitions: Partitions,
  stored?: TableSummary,
): Map<PartitionKey, Look> {
  const scope = new Scope(job, request, partitions);
  if (!job.dated) return new Map(scope.selects('whole') ? [['whole', 'check']] : []);
  const first = firstRemoteDate(job, scope, request.today, stored);
  const picked = picksDates(request);
  const loaded = [...partitions.values()]
    .filter(isSettled)
    .map(({ key }) => key)
    .filter(isDate)
    .sort();
  const from = picked && job.start === undefined ? earliest(first, scope.firstPicked) : first;
  const gapsSince = addDays(request.today, 1 - job.backfillDays);

  const lookAtUndated = (date: Day): Look | undefined => {
    if (source.incremental) {
      const isNewest = date === earliest(scope.current, scope.present) && date >= (loaded.at(-1) ?? date);
      return isNewest ? 'check' : undefined;
    }
    // Today's rows under another date would be wrong ones, so that must be asked for by name.
    return scope.forces(date) && !scope.reloads && (picked || date === scope.current) ? 'check' : undefined;
  };
  const lookAtGap = (date: Day, partition?: Partition): Look | undefined => {
    if (date >= scope.current) return 'check';
    const limitsBackfill = job.backfillDays >= 0 && loaded.length > 0;
    if (limitsBackfill) return scope.calendar.runDayFor(date) >= gapsSince ? 'check' : undefined;
    if (!partition?.noData) return 'load';
    return date > (loaded.at(-1) ?? '') ? 'check' : undefined;
  };
  const lookAt = (date: Day): Look | undefined => {
    const partition = partitions.get(date);
    if ((partition?.expired ?? partition?.closed) && !scope.reloads) return undefined;
    if (source.undated && (source.incremental || date !== scope.present)) return lookAtUndated(date);
    if (picked || scope.forces(date) || scope.tracks(date) || partition?.failure) return 'check';
    if (!isSettled(partition)) return lookAtGap(date, partition);
    return request.refresh && partition?.version?.basis.definition !== job.fingerprint ? 'check' : undefined;
  };
  const looks = new Map<PartitionKey, Look>();
  for (const date of scope.calendar.datesBetween(from, scope.last).filter((one) => scope.selects(one))) {
    const look = lookAt(date);
    if (look) looks.set(date, look);
  }
  return looks;
}
