/** The planner's findings in words. */
import { describeDays } from '../calendar/ranges.js';
import { abridge, count } from '../common/words.js';
import { splitId, type Job, type JobId } from '../model/pipeline.js';
import type { Need, Task } from './planner.js';
import { isDate, type Cause, type Check, type Slot } from './state.js';

/** A table's name as `reader` would write it. */
export function nameFor(reader: Pick<Job, 'pipeline'>, table: JobId): string {
  const { pipeline, name } = splitId(table);
  return pipeline === reader.pipeline ? name : table;
}

export function describeSlots(name: string, slots: readonly Slot[]): string {
  const days = slots.filter(isDate);
  return days.length > 0 ? `${name} ${describeDays(days)}` : name;
}

function describeNeeds(job: Job, needs: readonly Need[]): string {
  return needs.map(({ table, slots }) => describeSlots(nameFor(job, table), slots)).join(' and ');
}

const OTHER_CAUSES = {
  definition: 'the definition changed',
  forced: 'it was forced',
  unconfirmed: 'the last delivery was cut short',
};

const FILE_CHANGES = { added: 'arrived', changed: 'changed', removed: 'was removed' };
const INPUT_CHANGES = { added: 'arrived', changed: 'changed', removed: 'became empty' };

/** One phrase for each kind of cause, with dates folded. */
export function describeCauses(job: Pick<Job, 'pipeline'>, causes: readonly Cause[]): string[] {
  const groups = new Map<string, Cause[]>();
  for (const cause of causes) {
    const key = [cause.kind, 'table' in cause && cause.table, 'change' in cause && cause.change].join();
    groups
      .set(key, groups.get(key) ?? [])
      .get(key)
      ?.push(cause);
  }
  return [...groups.values()].map((group) => {
    const first = group[0] as Cause;
    if (first.kind === 'file')
      return `${abridge(
        group.flatMap((cause) => ('path' in cause ? cause.path : [])),
        3,
      )} ${FILE_CHANGES[first.change]}`;
    if (first.kind !== 'input') return OTHER_CAUSES[first.kind];
    const slots = group.flatMap((cause) => ('slot' in cause ? cause.slot : []));
    return `${describeSlots(nameFor(job, first.table), slots)} ${INPUT_CHANGES[first.change]}`;
  });
}

export function describeTask(job: Job, task: Task): string {
  if (task.kind === 'build') return describeCauses(job, task.causes).join('; ');
  if (task.kind === 'blocked') return `needs ${describeNeeds(job, task.needs)}, which could not be built`;
  if (task.needs.length > 0) return `waits for ${describeNeeds(job, task.needs)}`;
  const source = job.kind === 'table' ? job.source : undefined;
  return source?.type === 'files'
    ? `waits for a file that matches ${source.pattern}`
    : `waits for rows in ${source?.name}`;
}

const CONSEQUENCES: Partial<Record<Check['action'], string>> = { drop: ' (dropped)', quarantine: ' (quarantined)' };

export function isBroken({ passed, failed }: Check): boolean {
  return !passed || failed > 0;
}

export function describeCheck({ name, action, passed, failed }: Check): string {
  const within = passed ? ', within its tolerance' : '';
  return `${failed > 0 ? count(failed, 'row') : 'the table'} broke the rule ${name}${within}${CONSEQUENCES[action] ?? ''}`;
}
