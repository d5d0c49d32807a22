/** A transient table has versions but no files. Whoever reads one computes its rows, from the inputs that it recorded. */
import type { Job, JobId, Table } from '../../model/pipeline.js';
import type { Scan } from '../../engines/duckdb/scan.js';
import { Draft } from '../../lake/draft.js';
import { mergeColumns } from '../../plan/schema.js';
import { emptyPartition, type Basis, type Slot, type Version } from '../../plan/state.js';
import type { InputState } from '../../plan/window.js';
import type { InputScan } from '../../transforms/inputs.js';
import { NO_SOURCE, readLedger } from '../gather.js';
import { makeRows } from './make-rows.js';
import { inputScans, labelsOf, type TaskContext } from '../task.js';

export type Reading = Pick<TaskContext, 'workspace' | 'runId' | 'scratch' | 'signal' | 'workers' | 'log'>;

/** An input may have moved on since. Its earlier versions are still there. */
async function pinned(
  { workspace }: Reading,
  inputs: ReadonlyMap<JobId, InputState>,
  basis: Basis,
): Promise<Map<JobId, InputState>> {
  const found = new Map<JobId, InputState>();
  for (const [id, state] of inputs) {
    const partitions = new Map(state.partitions);
    for (const [slot, content] of Object.entries(basis.inputs[id]?.contents ?? {}) as [Slot, string][]) {
      const partition = partitions.get(slot) ?? emptyPartition(slot);
      if (partition.expired || partition.version?.content === content) continue;
      const version = (await workspace.ledger.versions(id, slot)).findLast((one) => one.content === content);
      // One that has been cleaned away is made up for by the current one.
      if (version) partitions.set(slot, { ...partition, version });
    }
    found.set(id, { ...state, partitions });
  }
  return found;
}

export async function computeTransient<S extends Scan>(table: Table, scan: S, reading: Reading): Promise<S> {
  const { workspace, scratch, signal } = reading;
  const gathered = { ...(await readLedger(workspace.ledger, table, new Map())), ...NO_SOURCE };
  const versions: [Slot, Version & { paths: string[] }][] = [];
  for (const [slot, version] of scan.versions) {
    const { basis } = version;
    await workspace.engine.withSession({ timezone: table.timezone, signal }, async (session) => {
      const context: TaskContext = {
        ...reading,
        session,
        build: { kind: 'build', partition: emptyPartition(slot), reason: 'new', causes: [], basis },
        state: { ...gathered, inputs: await pinned(reading, gathered.inputs, basis) },
        planned: new Set(),
        undercover: false,
        labels: labelsOf(table, slot),
        commit: () => Promise.reject(new Error('Reading commits nothing.')),
      };
      const draft = Draft.inScratch(scratch);
      const result = await makeRows({ table, context, draft }, [], await readableScans(table, context));
      const { columns = version.columns, parts = [] } = ('status' in result ? undefined : result[0]) ?? {};
      const paths = await Promise.all(parts.map((name) => draft.read(name)));
      versions.push([slot, { ...version, dateColumn: table.dateColumn, columns, paths }]);
    });
  }
  const columns = versions.length > 0 ? mergeColumns(versions.map(([, version]) => version.columns)) : scan.columns;
  return { ...scan, versions, columns };
}

/** A task's inputs, with the transient ones computed. */
export async function readableScans(job: Job, context: TaskContext): Promise<InputScan[]> {
  const scans: InputScan[] = [];
  for (const scan of inputScans(job, context))
    scans.push(scan.input.transient ? await computeTransient(scan.input.transient, scan, context) : scan);
  return scans;
}
