/** The planner's findings in words. */
import { describeDays } from '../calendar/ranges.js';
import { abridge, count, groupBy } from '../common/words.js';
import { fileSourceOf, sourceOf, splitId, type Job, type JobId } from '../model/pipeline.js';
import type { Need, Task } from './decision.js';
import { isDate, type Cause, type Check, type PartitionKey } from './state.js';

/** A table's name as `reader` would write it. */
export function nameFor(reader: Pick<Job, 'pipeline'>, table: JobId): string {
  const { pipeline, name } = splitId(table);
  return pipeline === reader.pipeline ? name : table;
}

/** A table's name, with its dates folded into ranges. */
export function describePartitions(name: string, keys: readonly PartitionKey[]): string {
  const days = keys.filter(isDate);
  return days.length > 0 ? `${name} ${describeDays(days)}` : name;
}

function describeNeeds(job: Job, needs: readonly Need[]): string {
  return needs.map(({ table, keys }) => describePartitions(nameFor(job, table), keys)).join(' and ');
}

const OTHER_CAUSES = {
  definition: 'the definition changed',
  forced: 'it was forced',
  unconfirmed: 'the last delivery was cut short',
};

const FILE_CHANGES = { added: 'arrived', changed: 'changed', removed: 'was removed' };
const INPUT_CHANGES = { added: 'arrived', changed: 'changed', removed: 'became empty' };

/** Causes with the same key are told in one phrase. */
function phraseKey(cause: Cause): string {
  return [cause.kind, 'table' in cause && cause.table, 'change' in cause && cause.change].join();
}

/** One phrase for each kind of cause, with dates folded. */
export function describeCauses(job: Pick<Job, 'pipeline'>, causes: readonly Cause[]): string[] {
  return groupBy(causes, phraseKey).map((group) => {
    const [first] = group;
    if (first.kind === 'file') {
      const paths = group.flatMap((cause) => ('path' in cause ? cause.path : []));
      return `${abridge(paths, 3)} ${FILE_CHANGES[first.change]}`;
    }
    if (first.kind !== 'input') return OTHER_CAUSES[first.kind];
    const keys = group.flatMap((cause) => ('key' in cause ? cause.key : []));
    return `${describePartitions(nameFor(job, first.table), keys)} ${INPUT_CHANGES[first.change]}`;
  });
}

/** What a task does, or what keeps it from that. */
export function describeTask(job: Job, task: Task): string {
  if (task.kind === 'build') return describeCauses(job, task.causes).join('; ');
  if (task.kind === 'blocked') return `needs ${describeNeeds(job, task.needs)}, which could not be built`;
  if (task.needs.length > 0) return `waits for ${describeNeeds(job, task.needs)}`;
  const files = fileSourceOf(job);
  return files ? `waits for a file that matches ${files.pattern}` : `waits for rows in ${sourceOf(job)?.name}`;
}

const CONSEQUENCES: Partial<Record<Check['action'], string>> = { drop: ' (dropped)', quarantine: ' (quarantined)' };

/** Whether any row broke a rule, even within its tolerance. */
export function isBroken({ passed, failed }: Check): boolean {
  return !passed || failed > 0;
}

/** Says how a rule was broken. */
export function describeCheck({ name, action, passed, failed }: Check): string {
  const within = passed ? ', within its tolerance' : '';
  return `${failed > 0 ? count(failed, 'row') : 'the table'} broke the rule ${name}${within}${CONSEQUENCES[action] ?? ''}`;
}
