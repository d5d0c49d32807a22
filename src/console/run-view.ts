/** One run, with its timeline. */
import { usageError } from '../common/errors.js';
import { groupBy } from '../common/words.js';
import type { Outcome, TaskReport } from '../plan/report.js';
import type { OpenProject } from '../project/project.js';
import { summarise } from '../report/summary.js';
import type { RunView, Span } from './api.js';
import { readRun } from './journal.js';

const MAX_TASKS = 200;
/** Beyond so many in one job, tasks are too thin to tell apart, and neighbours are joined. */
const MAX_SPANS = 60;
const IMPORTANT_FIRST: readonly Outcome[] = ['failed', 'blocked', 'built', 'unchanged', 'skipped', 'waiting'];

function spansOf(tasks: readonly TaskReport[], origin: number): Span[] {
  const spans = tasks
    .flatMap(({ outcome, date, startedAt, durationMs }): Span[] => {
      const from = Date.parse(startedAt ?? '') - origin;
      return Number.isNaN(from) ? [] : [{ outcome, from, to: from + durationMs, dates: [date, date], tasks: 1 }];
    })
    .sort((a, b) => a.from - b.from);
  const each = Math.ceil(spans.length / MAX_SPANS);
  const joined: Span[] = [];
  for (const span of spans) {
    const last = joined.at(-1);
    if (!last || last.tasks >= each || last.outcome !== span.outcome) joined.push(span);
    else {
      const dates = [...last.dates, ...span.dates].sort();
      const wider = { to: Math.max(last.to, span.to), dates: [dates[0] ?? null, dates[3] ?? null] as const };
      joined[joined.length - 1] = { ...last, ...wider, tasks: last.tasks + 1 };
    }
  }
  return joined;
}

/** Reads one run from the journals of all pipelines that it covered. */
export async function runView(project: OpenProject, runId: string): Promise<RunView> {
  const found = await Promise.all(project.pipelines.map(({ name }) => project.workspace.ledger.run(name, runId)));
  const [first, ...others] = found.filter((entry) => entry !== undefined);
  if (!first) throw usageError(`There is no run ${runId}.`, 'It may be of another lake or environment.');
  const { line, tasks: journalled } = await readRun(project, [first, ...others]);

  const idOf = ({ pipeline, job }: TaskReport): string => `${pipeline}.${job}`;
  const order = project.pipelines.flatMap(({ jobs }) => jobs).map(({ id }) => id);
  const tasks = journalled.toSorted((a, b) => order.indexOf(idOf(a)) - order.indexOf(idOf(b)));
  const lanes = groupBy(tasks, idOf).map((group) => ({
    id: idOf(group[0]),
    spans: spansOf(group, Date.parse(line.startedAt)),
  }));
  const byImportance = tasks.toSorted(
    (a, b) => IMPORTANT_FIRST.indexOf(a.outcome) - IMPORTANT_FIRST.indexOf(b.outcome),
  );
  return {
    ...line,
    summary: summarise({ runId, status: 'succeeded', interrupted: false, tasks, outdated: [], notes: [] }),
    lanes: lanes.filter(({ spans }) => spans.length > 0),
    tasks: byImportance.slice(0, MAX_TASKS),
    moreTasks: Math.max(0, tasks.length - MAX_TASKS),
  };
}
