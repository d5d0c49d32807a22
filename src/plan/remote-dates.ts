/** Which dates a run asks a database about. A listing of files shows all dates at once; here each costs a query. */
import { evaluateForRunDay, SCHEDULE_DEFAULTS } from '../calendar/calendar.js';
import { addDays, earliest, type Day } from '../calendar/day.js';
import { isIncremental, isUndated, type RemoteSource } from '../model/remote-source.js';
import type { Job, Outline } from '../model/pipeline.js';
import { picksDates, Scope, type Request } from './scope.js';
import { isDate, isSettled, type Partition, type Partitions, type Slot } from './state.js';

/** `check` asks whether a date has other rows than were loaded. `load` has never been tried, so there is no need to ask. */
export type Look = 'check' | 'load';

/** It is worked out at the first run, and then stays. */
export function firstRemoteDate(job: Job, scope: Scope, today: Day, stored?: Outline): Day {
  const pinned = stored?.start === job.start ? stored?.first : undefined;
  const due = addDays(today, -job.delayDays);
  if (job.start !== undefined) return pinned ?? evaluateForRunDay(job.start, due);
  const initial = evaluateForRunDay(SCHEDULE_DEFAULTS[job.cadence.schedule.type].firstRunDay, due);
  return earliest(scope.calendar.infoDateOf(scope.calendar.runDayFrom(initial)), scope.current, pinned);
}

/** The partition whose position an incremental load of this date goes on from. */
export function resumesFrom(source: RemoteSource, partitions: Partitions, slot: Slot): Partition | undefined {
  if (!isIncremental(source)) return undefined;
  const candidates = slot !== 'whole' && isUndated(source) ? [...partitions.values()] : [partitions.get(slot)];
  return candidates
    .flatMap((one) => (one && one.slot <= slot && one.version?.basis.files[0]?.position ? one : []))
    .sort((a, b) => (a.slot < b.slot ? -1 : 1))
    .at(-1);
}

export function remoteLooks(
  job: Job,
  source: RemoteSource,
  request: Request,
  partitions: Partitions,
  stored?: Outline,
): Map<Slot, Look> {
  const scope = new Scope(job, request, partitions);
  if (!job.dated) return new Map(scope.selects('whole') ? [['whole', 'check']] : []);
  const first = firstRemoteDate(job, scope, request.today, stored);
  const picked = picksDates(request);
  const loaded = [...partitions.values()]
    .filter(isSettled)
    .map(({ slot }) => slot)
    .filter(isDate)
    .sort();
  const from = picked && job.start === undefined ? earliest(first, scope.firstPicked) : first;
  const gapsSince = addDays(request.today, 1 - job.backfillDays);

  const lookAt = (date: Day): Look | undefined => {
    const partition = partitions.get(date);
    const settled = isSettled(partition);
    if (partition?.expired ?? partition?.closed) return undefined;
    if (isUndated(source) && isIncremental(source))
      return date === earliest(scope.current, scope.present) && date >= (loaded.at(-1) ?? date) ? 'check' : undefined;
    // Today's rows under another date would be wrong ones, so that must be asked for by name.
    if (isUndated(source) && date !== scope.present)
      return scope.forces(date) && (picked || date === scope.current) ? 'check' : undefined;
    if (picked || scope.forces(date) || scope.tracks(date) || partition?.failure) return 'check';
    if (settled)
      return request.refresh && partition?.version?.basis.definition !== job.fingerprint ? 'check' : undefined;
    if (date >= scope.current) return 'check';
    if (job.backfillDays >= 0 && loaded.length > 0)
      return scope.calendar.runDayFor(date) >= gapsSince ? 'check' : undefined;
    return !partition?.noData ? 'load' : date > (loaded.at(-1) ?? '') ? 'check' : undefined;
  };
  const looks = new Map<Slot, Look>();
  for (const date of scope.calendar.datesBetween(from, scope.last).filter((one) => scope.selects(one))) {
    const look = lookAt(date);
    if (look) looks.set(date, look);
  }
  return looks;
}
