/** The inputs that a table lists, with what it does to each before it reads it. */
import type { Input } from '../../model/pipeline.js';
import type { JobCode } from '../code/job-code.js';
import type { Site } from '../problems.js';
import type { InputDefinition, TableDefinition } from '../schema/table.js';
import { resolveInputModel } from './contract.js';
import { resolveInput } from './inputs.js';
import type { Resolving } from './job.js';
import type { Reader } from './reader.js';
import { resolveShaping } from './shaping.js';

/** Resolves code that is applied to an input. If that read other inputs, their order would matter. */
export async function readingNothing<T>(code: JobCode, resolve: () => Promise<T>): Promise<T> {
  const before = code.tables.length;
  const result = await resolve();
  for (const { name, report } of code.tables.splice(before))
    report(`What is applied to an input cannot read ${name}.`, "Do that in the job's own query.");
  return result;
}

/** Resolves what a table has under `inputs`. The tables that only its SQL names are added later. */
export async function listedInputs(
  { inputs = {} }: TableDefinition,
  reader: Reader,
  code: JobCode,
  { find, pipeline }: Resolving,
  site: Site,
): Promise<Input[]> {
  const entries: [string, InputDefinition, Site][] = Array.isArray(inputs)
    ? inputs.map((name, i) => [name, {}, site.at(i)])
    : Object.entries(inputs).map(([name, written]) => [name, written ?? {}, site.at(name)]);
  const resolved: Input[] = [];
  for (const [name, written, at] of entries) {
    const found = await find({ name, report: (message, hint) => at.report(message, hint) });
    if (!found) continue;
    if (resolved.some((input) => input.table === found.id)) {
      at.report('This table is listed twice.', 'List it once, with the wider window.');
      continue;
    }
    const { model, incremental } = written;
    if (incremental && (!found.timing.dated || written.latest || found.id === reader.id))
      at.at('incremental').report('Only the dates of another table can be read one by one.', 'Remove this, or latest.');
    const before = code.essence.length;
    resolved.push({
      ...resolveInput(found, name, written, reader, at),
      incremental: incremental || undefined,
      shaping: await readingNothing(code, () => resolveShaping(written, code, at)),
      model:
        model === undefined
          ? undefined
          : await resolveInputModel(model, reader.timing.dated, code, at.at('model'), pipeline),
    });
    if (code.essence.length > before) code.essence.push({ of: found.id });
  }
  return resolved;
}
