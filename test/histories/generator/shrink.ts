/** Makes a failing history as small as it can while it fails in the same way, and prints it. */
import { stringify } from 'yaml';
import type { Engine } from '../../../src/engines/duckdb/engine.js';
import { jobsOf } from './definition.js';
import type { History, Settings, Step } from './history.js';
import { play, type Outcome } from './play.js';

/** Without one of these a job is invalid, or no longer fits its files or the oracle. */
const ESSENTIAL = [
  'source',
  'files',
  'dated',
  'dateColumn',
  'type',
  'format',
  'table',
  'path',
  'fileName',
  'schemaPolicy',
];

function omit<T extends Settings>(settings: T, key: string): T {
  return Object.fromEntries(Object.entries(settings).filter(([name]) => name !== key)) as T;
}

/** The history with one job changed throughout, in the definition and in every edit. Undefined removes the job. */
function withJob(history: History, name: string, change: (job: Settings) => Settings | undefined): History {
  const within = <T extends Record<string, Settings>>(jobs: T): T => {
    const changed = jobs[name] && change(jobs[name]);
    return changed ? { ...jobs, [name]: changed } : omit(jobs, name);
  };
  const { tables, sinks } = history.definition;
  const rest = within(sinks ?? {});
  const definition = { ...omit(history.definition, 'sinks'), tables: within(tables) };
  return {
    ...history,
    definition: Object.keys(rest).length > 0 ? { ...definition, sinks: rest } : definition,
    steps: history.steps.map((step) => (step.do === 'edit' ? { ...step, changes: within(step.changes) } : step)),
  };
}

function simplerSteps(step: Step): Step[] {
  if (step.do === 'crash') return [{ do: 'run' }];
  if (step.do === 'lose ledger')
    return step.attempts.map((_, i) => ({ ...step, attempts: step.attempts.toSpliced(i, 1) }));
  if (step.do !== 'deliver' || step.lines.length <= 2) return [];
  return step.lines.slice(1).map((_, i) => ({ ...step, lines: step.lines.toSpliced(i + 1, 1) }));
}

/** Each history that is one cut smaller, the largest cuts first. */
function smaller(history: History): History[] {
  const { steps, definition } = history;
  const edits = steps.flatMap((step) => (step.do === 'edit' ? Object.entries(step.changes) : []));
  const jobs = [...Object.entries(jobsOf(definition)), ...edits].reverse();
  const keys = jobs.flatMap(([name, job]) => Object.keys(job).map((key) => [name, key] as const));
  return [
    ...[...new Set(jobs.map(([name]) => name))].map((name) => withJob(history, name, () => undefined)),
    ...steps.map((_, i) => ({ ...history, steps: steps.toSpliced(steps.length - 1 - i, 1) })),
    ...keys
      .filter(([, key]) => !ESSENTIAL.includes(key))
      .map(([name, key]) => withJob(history, name, (job) => omit(job, key))),
    ...steps.flatMap((step, i) => simplerSteps(step).map((other) => ({ ...history, steps: steps.with(i, other) }))),
    ...(history.parallelTasks > 1 ? [{ ...history, parallelTasks: 1 }] : []),
  ];
}

export interface Failure {
  readonly history: History;
  readonly outcome: Outcome;
}

/** It goes through the cuts once, and stays at the same place in the list after a cut that works. */
export async function shrink(engine: Engine, failure: Failure): Promise<Failure> {
  let smallest = failure;
  for (let next = 0; ;) {
    const history = smaller(smallest.history)[next];
    if (!history) return smallest;
    const outcome = await play(engine, history);
    if (outcome.fault?.kind === failure.outcome.fault?.kind) smallest = { history, outcome };
    else next++;
  }
}

/** A failure as a definition, the steps that were taken, and what went wrong. */
export function describe({ history, outcome }: Failure): string {
  const { tables, sinks, ...pipeline } = history.definition;
  const inline = (value: unknown): string => stringify(value, { collectionStyle: 'flow', lineWidth: 0 }).trim();
  return [
    `pipeline: ${inline(pipeline)}`,
    ...Object.entries({ ...tables, ...sinks }).map(([name, job]) => `  ${name}: ${inline(job)}`),
    `steps, with --parallel-tasks ${history.parallelTasks}:`,
    ...outcome.log.map((line) => `  ${line}`),
    outcome.fault?.message ?? 'Every promise held.',
  ].join('\n');
}
