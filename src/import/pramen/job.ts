/** What all of Pramen's operations have: a calendar, and ways to shape rows. */
import type { WrittenShaping } from '../../definition/schema/job.js';
import type { InputDefinition, TableDefinition } from '../../definition/schema/table.js';
import type { Settings } from '../settings.js';
import { toExpression } from '../spark-sql.js';
import type { Workflow } from './metastore.js';

export type Timing = Pick<TableDefinition, 'schedule' | 'infoDate' | 'start' | 'delayDays' | 'trackDays' | 'timeout'>;

const DEFAULT_DATES = { daily: '@runDate', weekly: 'lastMonday(@runDate)', monthly: 'beginOfMonth(@runDate)' };

/** Reads a date expression, and warns of one that Pramen would evaluate differently. */
export function dateExpression(place: Settings): string | undefined {
  const expression = place.text()?.trim();
  if (expression !== undefined && /-\s*\w+\(.*\)\s*[+-]/.test(expression))
    place.note(
      'review',
      'It is now read from left to right, while Pramen subtracted all that follows a call. Try it with "headrace date".',
    );
  return expression;
}

/** Whether an operation loads by offset instead of by date. */
export function isIncremental(operation: Settings): boolean {
  return operation.at('schedule.type').value === 'incremental';
}

function scheduleOf(operation: Settings, type: keyof typeof DEFAULT_DATES): Timing['schedule'] {
  if (type === 'daily') return undefined;
  const place = operation.at(`schedule.days.of.${type === 'weekly' ? 'week' : 'month'}`);
  const days = place.items().flatMap((day) => day.integer() ?? day.text() ?? []);
  return type === 'weekly' ? { type, days: days.map(Number) } : { type, days };
}

/** Converts an operation's calendar. `entry` is one of its tables, whose settings go over the operation's. */
export function timingOf({ pramen }: Workflow, operation: Settings, entry: Settings): Timing {
  const type =
    operation
      .at('schedule.type')
      .oneOf({ daily: 'daily', incremental: 'daily', weekly: 'weekly', monthly: 'monthly' }) ?? 'daily';
  const infoDate = dateExpression(
    operation.at('info.date.expr').over(pramen.at(`default.${type}.output.info.date.expr`)),
  );
  const both = entry.over(operation);
  const limit = both.at('kill.maximum.execution.time.seconds').integer();
  both.noteEach('unneeded', {
    'warn.maximum.execution.time.seconds': "The run's report gives the time of every task.",
    'spark.conf spark.config': "Spark's settings do not apply.",
    'parallel consume.threads': 'Dates run side by side, unless the table reads itself.',
    'always.attempt': 'A failure blocks only the dates that need the failed one.',
  });
  return {
    schedule: scheduleOf(operation, type),
    infoDate: infoDate === DEFAULT_DATES[type] ? undefined : infoDate,
    start: dateExpression(
      operation.at('initial.sourcing.date.expr').over(pramen.at(`initial.sourcing.date.${type}.expr`)),
    ),
    delayDays: operation.at('expected.delay.days').integer(),
    trackDays: both.at('track.days').integer(),
    timeout: limit ? `${limit}s` : undefined,
  };
}

/** A table's shaping, and then its operation's. */
export async function shapingOf(
  { conversion }: Workflow,
  ...places: [Settings] | [Settings, Settings]
): Promise<WrittenShaping> {
  const transformations = new Map<string, string>();
  const filters: string[] = [];
  let select: string[] = [];
  for (const place of places) {
    const given = place.at('transformations');
    if (given.exists && filters.length + select.length > 0)
      given.note('review', "They now come before the table's filters and columns, and not after them.");
    for (const item of given.items()) {
      const [column = '', expr] = [item.at('col').text(), item.at('expr')];
      const dropped = /^(drop)?$/i.test(expr.text()?.trim() ?? '');
      const earlier = transformations.get(column);
      const twice = `${column} is transformed twice. Join the two expressions.`;
      if (earlier !== undefined && earlier !== 'drop')
        transformations.set(column, conversion.unfinished(expr, twice, `${earlier}\n${expr.text() ?? 'drop'}`));
      else transformations.set(column, dropped ? 'drop' : await toExpression(conversion, expr));
      if (select.length > 0) select = [...select.filter((name) => name !== column), ...(dropped ? [] : [column])];
    }
    for (const filter of place.at('filters').items()) filters.push(await toExpression(conversion, filter));
    if (place === places[0] && places.length > 1) select = place.at('columns').texts();
    else place.noteEach('unneeded', { columns: 'Pramen ignores it on an operation. To keep only these, add select.' });
  }
  return { transformations: Object.fromEntries(transformations), filters, select };
}

/** Pramen is content with one date of a window, which is open-ended without `date.to`. */
export function inputsOf(workflow: Workflow, operation: Settings, own: string): Record<string, InputDefinition | null> {
  const strict = workflow.pramen.at('strict.dependency.management').flag();
  const inputs: Record<string, InputDefinition | null> = {};
  for (const dependency of operation.at('dependencies').items()) {
    const from = dateExpression(dependency.at('date.from')) ?? '@infoDate';
    const written = dateExpression(dependency.at('date.to')) ?? (strict ? from : undefined);
    const optional = dependency.at('optional').flag();
    const triggers = dependency.at('trigger.updates').flag() ?? !optional;
    dependency.noteEach('unneeded', { passive: 'A failure blocks only the dates that need the failed one.' });
    for (const place of dependency.at('tables').items()) {
      const name = workflow.input(place);
      const to = written ?? (name === own ? '@infoDate - 1' : '@infoDate');
      if (name in inputs) place.note('review', `An input has one window, so only the first of ${name} was kept.`);
      const input: InputDefinition = {
        from: from === '@infoDate' ? undefined : from,
        to: to === '@infoDate' ? undefined : to,
        require: from === to || optional ? undefined : 'any',
        optional: optional || undefined,
        trigger: triggers ? undefined : 'never',
      };
      if (!(name in inputs)) inputs[name] = Object.values(input).some(Boolean) ? input : null;
    }
  }
  return inputs;
}
