import { checkAdvances } from '../../calendar/calendar.js';
import type { Sink } from '../../model/pipeline.js';
import { requirementsOf } from './requirements.js';
import { JobCode } from '../code/job-code.js';
import { addNamedInputs, resolveInput } from './inputs.js';
import { common, type Resolving } from './job.js';
import { resolveTarget } from './target.js';
import { resolveShaping } from './shaping.js';
import { checkTiming, timingOf } from './timing.js';
import type { SinkDefinition } from '../schema/pipeline.js';
import { idOf } from './tenants.js';

export async function resolveSink(name: string, written: SinkDefinition, resolving: Resolving): Promise<Sink> {
  const { pipeline, parse, find } = resolving;
  const { definition, root } = pipeline;
  const site = root.at('sinks', name);
  const found = await find({ name: written.table, report: (message, hint) => site.at('table').report(message, hint) });
  const dated = found?.timing.dated ?? true;
  // A sink begins and ends with its table, unless it says otherwise.
  const defaults = { ...definition, ...found?.timing, start: undefined, end: undefined };
  const timing = timingOf({ ...written, dated }, defaults, found?.timing.cadence);
  const ownCalendar = written.schedule !== undefined || written.infoDate !== undefined;
  const sound =
    checkTiming({ ...written, dated }, site) && site.muted().passes(() => checkAdvances(timing.cadence.infoDate));
  const reader = { id: idOf(definition, name, written), timing, sound };

  const code = new JobCode(dated, pipeline.vars, parse);
  const shaping = await resolveShaping(written, code, site);
  const sent = found ? [resolveInput(found, written.table, written, reader, site)] : [];
  return {
    ...common(name, written, reader, resolving),
    kind: 'sink',
    followsTable: !ownCalendar,
    target: { ...(await resolveTarget(written, { reader, site, locate: pipeline.locate })), minRows: written.minRows },
    requirements: requirementsOf(site),
    shaping,
    inputs: await addNamedInputs(sent, code.tables, reader, find, site),
    // No setting of a sink makes it send again.
    fingerprint: 'sink',
  };
}
