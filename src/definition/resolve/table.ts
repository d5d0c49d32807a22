/** Turns a table as it is written into a job, and each of its further outputs into a table that the job commits. */
import { digest } from '../../common/digest.js';
import { findByName } from '../../model/column-type.js';
import { isIncremental } from '../../model/remote-source.js';
import type { Input, Table } from '../../model/pipeline.js';
import type { Site } from '../problems.js';
import { JobCode } from '../code/job-code.js';
import { resolveColumns } from './columns.js';
import { documentationOf, resolveContract } from './contract.js';
import { resolveRunOn } from './deploy.js';
import { checkEngine, engineEssence, resolveEngine } from './engine.js';
import { addNamedInputs, resolveInput, type Reader } from './inputs.js';
import { common, type Resolving } from './job.js';
import { listedInputs, readingNothing } from './listed-inputs.js';
import { modelLayers } from './models.js';
import { resolveShaping } from './shaping.js';
import { resolveSource, sourceEssence } from './source.js';
import { checkTiming, timingOf } from './timing.js';
import { resolveDateColumn, resolveStorage, resolveWrite } from './write.js';
import type { OutputDefinition, TableDefinition } from '../schema/pipeline.js';
import type { Step } from '../../model/step.js';
import { idOf, tenantOf } from './tenants.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';

type Ending = Pick<
  Table,
  | 'columns'
  | 'dateColumn'
  | 'shaping'
  | 'contract'
  | 'storage'
  | 'schemaPolicy'
  | 'description'
  | 'owner'
  | 'readers'
  | 'retainDays'
  | 'keepVersionsDays'
>;

/** A commit of DynamoDB holds 100 records, and each table needs three. */
const MOST_OUTPUTS = 30;

/** What a job's own table and its further outputs have in common. */
async function resolveEnding(
  written: TableDefinition,
  dated: boolean,
  code: JobCode,
  pipeline: WrittenPipeline,
  site: Site,
): Promise<Ending> {
  const layers = [...modelLayers(written.model, site.at('model'), pipeline), { written, site }];
  const shared = pipeline.definition.storage;
  const storage = {
    ...shared,
    ...written.storage,
    tags: { ...shared?.tags, ...written.storage?.tags },
    access: { ...shared?.access, ...written.storage?.access },
  };
  const dateColumn = resolveDateColumn(dated ? storage : (written.storage ?? {}), dated, site.at('storage'));
  const shaping = await resolveShaping(written, code, site);
  const named = [...(shaping?.transformations.map(({ column }) => column) ?? []), ...(shaping?.rename?.flat() ?? [])];
  if (dateColumn && named.some((column) => findByName([dateColumn], column))) {
    site
      .at(written.transformations ? 'transformations' : 'rename')
      .report(`${dateColumn.name} always holds the partition's date.`, 'Use storage.dateColumn or storage.dateFormat.');
  }
  const {
    retain,
    keepVersions = pipeline.definition.keepVersions ?? 30,
    readers = pipeline.definition.readers,
  } = written;
  if (retain !== undefined && (!dated || parseInt(String(retain)) === 0))
    site
      .at('retain')
      .report(dated ? 'This would keep no date at all.' : 'A whole table has no dates to expire.', 'Remove it.');
  return {
    ...documentationOf(layers, pipeline),
    readers,
    retainDays: retain === undefined ? undefined : parseInt(String(retain)),
    keepVersionsDays: keepVersions === 'forever' ? undefined : parseInt(String(keepVersions)),
    columns: resolveColumns(layers, written, site),
    dateColumn,
    shaping,
    contract: await resolveContract(layers, written, dated, code, pipeline),
    storage: resolveStorage(storage, dateColumn, pipeline.locate, site.at('storage')),
    // A table that promises nothing follows its inputs, whose changes have passed their own policy.
    schemaPolicy:
      written.schemaPolicy ??
      pipeline.definition.schemaPolicy ??
      ((written.source ?? written.model) ? 'evolve' : 'lenient'),
  };
}

function endingEssence({ columns, dateColumn }: Ending): object {
  // Their order counts, and the digest sorts keys but not lists. An audit value may differ in every run.
  return {
    columns: columns.map((one) => (one.added?.kind === 'audit' ? { ...one, added: 'audit' } : one)),
    dateColumn,
  };
}

function checkCombination(written: TableDefinition, table: Table, site: Site): void {
  const refuse = (key: string, message: string, hint: string): void => site.at(key).report(message, hint);
  const outputs = Object.keys(written.outputs ?? {}).length;
  if (outputs > MOST_OUTPUTS) refuse('outputs', `A job has at most ${MOST_OUTPUTS} outputs.`, 'Split it.');
  if (outputs > 0 && table.write)
    refuse('outputs', 'A job that appends or merges has one output.', 'Derive the others as tables of their own.');
  if (table.inputs.filter(({ incremental }) => incremental).length > (table.source ? 0 : 1))
    refuse('inputs', 'A job takes its batches from its source or from one incremental input.', 'Split the job.');
  if (!table.transient) return;
  for (const key of ['write', 'outputs', 'storage', 'retain', 'archive', 'maxRejected'].filter(
    (name) => name in written,
  ))
    refuse(key, 'A transient table stores nothing, so it cannot have this.', 'Remove one of the two.');
  if (table.write && !written.write)
    refuse('transient', 'A transient table keeps no position, so it cannot be incremental.', 'Store it.');
  if (table.source?.type === 'files' && table.source.dateColumn !== undefined)
    refuse('dateColumn', 'A transient table cannot split files by date.', 'Store it.');
  if (table.inputs.some((input) => input.table === table.id))
    refuse('inputs', 'A transient table cannot read itself.', 'Store it.');
  if (table.contract?.rules.some(({ action }) => action === 'quarantine'))
    refuse('transient', 'A transient table has nowhere to keep quarantined rows.', 'Store it, or drop them.');
}

/** Returns the job's own table, and then its further outputs. */
export async function resolveTable(name: string, written: TableDefinition, resolving: Resolving): Promise<Table[]> {
  const { pipeline, parse, find } = resolving;
  const { definition, root } = pipeline;
  const site = root.at('tables', name);
  const complete = (...path: string[]): boolean => pipeline.isIntact(path.length > 0 ? path : site.path);
  const timing = timingOf(written, definition);
  const reader: Reader = { id: idOf(definition, name, written), timing, sound: checkTiming(written, site, definition) };
  const tenant = tenantOf(definition, written);
  const vars = { environment: resolving.environment, ...(tenant && { tenant }), ...pipeline.vars, ...written.labels };
  const engine = resolveEngine(written.engine, pipeline.locate, site.at('engine'));
  const code = new JobCode(timing.dated, vars, parse, engine && { ...engine, listsInputs: 'inputs' in written });
  const shared = (key: 'eachInput' | 'eachOutput'): Promise<Step[]> =>
    code.furtherSteps(written.sharedSteps === false ? [] : (definition[key] ?? []), root.at(key));

  const own = await code.steps(written, site, complete());
  const ending = await resolveEnding(written, timing.dated, code, pipeline, site);
  const source = await resolveSource(written, ending.columns, pipeline, site, complete);
  if (!source && own.length === 0 && !written.steps && complete())
    site.report('Nothing says where the rows come from.', 'Give the table a source, sql, typescript, python or steps.');
  const listed = await listedInputs(written, reader, code, resolving, site.at('inputs'));
  const incremental =
    listed.some((input) => input.incremental) || (!!source && source.type !== 'files' && isIncremental(source));
  const write = await resolveWrite(written.write, { incremental, ...ending }, code, site.at('write'));
  const [before, after] = [await readingNothing(code, () => shared('eachInput')), await shared('eachOutput')];

  const job = { ...common(name, written, reader, resolving), kind: 'table' as const };
  const outputs: Omit<Table, 'fingerprint'>[] = [];
  for (const [key, output] of Object.entries<OutputDefinition>(written.outputs ?? {})) {
    const at = site.at('outputs', key);
    const { sql, steps } = output;
    const listedSteps = await code.furtherSteps(steps ?? [], at.at('steps'));
    if (sql !== undefined && steps) at.report('An output has either sql or steps.', 'Move the sql into the list.');
    // Given a source, its SQL may read `previous`.
    const query = sql === undefined ? [] : await code.steps({ sql, source: name }, at, true);
    const { retain, keepVersions } = written;
    const its = await resolveEnding({ retain, keepVersions, ...output }, timing.dated, code, pipeline, at);
    code.essence.push({ output: key, ...endingEssence(its) });
    const id = idOf(definition, key, written);
    const inputs = [resolveInput({ id: reader.id, timing }, name, { trigger: 'always' }, { ...reader, id }, at)];
    const ended = { ...job, ...its, id, name: key, steps: [...query, ...listedSteps], after };
    outputs.push({ ...ended, owner: its.owner ?? ending.owner, producer: reader.id, inputs });
  }

  const named = await addNamedInputs(listed, code.tables, reader, find, complete() ? site : site.muted());
  const inputs = named.map((input): Input => (before.length > 0 ? { ...input, steps: before } : input));
  const fingerprint = digest({
    timezone: definition.timezone ?? 'UTC',
    ...(source && sourceEssence(source)),
    ...endingEssence(ending),
    code: code.essence,
    engine: engineEssence(engine),
    labels: written.labels,
    transient: written.transient || undefined,
    windows: Object.fromEntries(
      inputs.map(({ table, from, to, latest, incremental }) => [table, { from, to, latest, incremental }]),
    ),
  });
  const further = outputs.map((output) => ({ ...output, fingerprint }));
  const table: Table = {
    ...job,
    ...ending,
    source,
    engine,
    // Its worker only asks and commits.
    ...(engine && { runOn: resolveRunOn('lambda', site) }),
    steps: source ? [...before, ...own] : own,
    after,
    inputs,
    write,
    transient: written.transient || undefined,
    outputs: further.length > 0 ? further : undefined,
    fingerprint,
  };
  checkCombination(written, table, site);
  checkEngine(written, table, site);
  return [table, ...further];
}
