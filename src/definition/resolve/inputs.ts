/** The tables that a job reads, and the window through which it sees each. */
import { Calendar } from '../../calendar/calendar.js';
import { addDays, type Day } from '../../calendar/day.js';
import { evaluateDay } from '../../calendar/expression.js';
import { windowVariables } from '../../calendar/template.js';
import type { Input, JobId, Timing } from '../../model/pipeline.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import type { NamedTable } from '../code/job-code.js';
import type { Site } from '../problems.js';
import type { InputDefinition } from '../schema/table.js';
import type { Reader } from './reader.js';

export interface FoundTable {
  readonly id: JobId;
  readonly timing: Pick<Timing, 'dated' | 'cadence'> & Partial<Timing>;
}

/** Finds a table by the name that a job uses, or reports why there is none. */
export type FindTable = (reference: NamedTable) => Promise<FoundTable | undefined>;

/** The dates on which a window is tried out. A whole table has one task, without a date. */
function sampleDates({ timing, sound }: Reader): (Day | undefined)[] {
  if (!timing.dated) return [undefined];
  return sound ? new Calendar(timing.cadence).datesBetween(SAMPLE_DAY, addDays(SAMPLE_DAY, 100)) : [];
}

function checkWindow(input: Input, reader: Reader, site: Site): void {
  const before = site.problems.length;
  for (const day of sampleDates(reader)) {
    const [from, to] = (['from', 'to'] as const).map((end) => {
      const expression = input[end];
      return expression && site.at(end).attempt(() => evaluateDay(expression, windowVariables(day)));
    });
    // A fixed date at one end only means that the window is empty on some days, which the sample may be among.
    const moveTogether = input.from?.includes('@') === input.to?.includes('@');
    if (from && to && from > to && moveTogether) {
      site.report(
        `The window starts (${input.from}) after it ends (${input.to}).`,
        'Set both from and to. Each defaults to @infoDate.',
      );
    } else if (input.table === reader.id && (!day || (to && to >= day))) {
      site.report(
        'A table can read only its own earlier dates; anything else is a cycle.',
        `Under inputs, give it a window such as { from: '@infoDate - 1', to: '@infoDate - 1' }.`,
      );
    }
    if (site.problems.length > before) return;
  }
}

/** How much of an input must be there, if another setting than `require` decides that. */
function impliedRequirement(
  written: InputDefinition,
  dated: boolean,
  reader: Reader,
): { require: Input['require']; by: string } | undefined {
  if (written.optional) return { require: 'none', by: 'optional' };
  if (written.latest) return { require: 'any', by: 'latest' };
  return reader.timing.dated ? undefined : { require: dated ? 'any' : 'all', by: 'dated: false' };
}

/** Fills in the defaults of one input, and checks its window on sample dates. */
export function resolveInput(
  found: FoundTable,
  name: string,
  written: InputDefinition,
  reader: Reader,
  site: Site,
): Input {
  const { dated } = found.timing;
  for (const key of dated ? [] : ['from', 'to', 'latest', 'require'].filter((key) => key in written)) {
    site.at(key).report(`${name} is a whole table, so it has no dates to choose among.`, 'Remove this key.');
  }
  const implied = impliedRequirement(written, dated, reader);
  if (written.require && implied)
    site.at('require').report(`This has no meaning together with ${implied.by}.`, 'Remove it.');
  const latest = written.latest ?? false;
  const today = dated && reader.timing.dated ? '@infoDate' : undefined;
  const input: Input = {
    table: found.id,
    names: [name],
    dated,
    from: written.from ?? (latest ? undefined : today),
    to: written.to ?? today,
    latest,
    require: implied?.require ?? written.require ?? 'all',
    trigger: written.trigger ?? (reader.timing.dated && !dated ? 'tracked' : 'always'),
  };
  if (written.from ?? written.to ?? found.id === reader.id) checkWindow(input, reader, site);
  return input;
}

/** Adds the tables that SQL names to those that are listed. */
export async function addNamedInputs(
  listed: readonly Input[],
  named: readonly NamedTable[],
  reader: Reader,
  find: FindTable,
  site: Site,
): Promise<Input[]> {
  const inputs = new Map(listed.map((input) => [input.table, input]));
  for (const reference of named) {
    const found = await find(reference);
    if (!found) continue;
    const input = inputs.get(found.id) ?? resolveInput(found, reference.name, {}, reader, site);
    const known = input.names.some((name) => name.toLowerCase() === reference.name.toLowerCase());
    inputs.set(found.id, known ? input : { ...input, names: [...input.names, reference.name] });
  }
  return [...inputs.values()];
}
