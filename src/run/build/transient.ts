/** A transient table has versions but no files. Whoever reads one computes its rows, from the inputs that it recorded. */
import { digest } from '../../common/digest.js';
import type { Scan } from '../../engines/duckdb/scan.js';
import { Draft } from '../../lake/draft.js';
import type { Job, JobId, Table } from '../../model/pipeline.js';
import { mergeColumns } from '../../plan/schema.js';
import { emptyPartition, type Basis, type PartitionKey, type Version } from '../../plan/state.js';
import { upgraded } from '../../plan/upgrade.js';
import type { InputState } from '../../plan/window.js';
import type { InputScan } from '../../transforms/inputs.js';
import { cannotRemake } from '../ingest/gone-files.js';
import { loadSource, openSource } from '../ingest/load-source.js';
import { readStoredState, type StoredState } from '../stored-state.js';
import { isStop } from '../task-outcome.js';
import type { JobTools, TaskTools } from '../tools.js';
import { inputScans } from './input-scans.js';
import { replacing } from './replace.js';
import { peersOf } from './table-schema.js';
import type { BuildStrategy } from './target.js';

/** The inputs as a version recorded them. They may have moved on since, but their earlier versions are still there. */
async function pinned(
  { workspace }: JobTools,
  inputs: ReadonlyMap<JobId, InputState>,
  basis: Basis,
): Promise<Map<JobId, InputState>> {
  const found = new Map<JobId, InputState>();
  for (const [id, state] of inputs) {
    const partitions = new Map(state.partitions);
    for (const [key, content] of Object.entries(basis.inputs[id]?.contents ?? {}) as [PartitionKey, string][]) {
      const partition = partitions.get(key) ?? emptyPartition(key);
      if (partition.expired || partition.version?.content === content) continue;
      const version = (await workspace.ledger.versions(id, key)).findLast((one) => one.content === content);
      // One that has been cleaned away is made up for by the current one.
      if (version) partitions.set(key, { ...partition, version });
    }
    found.set(id, { ...state, partitions });
  }
  return found;
}

function originOf({ definition, files, inputs }: Basis): string {
  return digest([
    definition,
    files.map(({ hash }) => hash),
    Object.values(inputs).map(({ contents, types }) => [contents, types]),
  ]);
}

/** The strategy of a transient table. Its rows are computed and checked, but what is known of them is only their origin. */
export const transientStrategy: BuildStrategy = {
  async compute(target, inputs) {
    const computed = await replacing.compute(target, inputs);
    if (isStop(computed)) return computed;
    const { table, partition } = target;
    const { version: current } = partition;
    const { files } = computed.output;
    const kept = current?.folder === undefined ? [] : current.basis.files;
    const gone = kept.filter(
      ({ path, hash, rows }) => rows > 0 && !files.some((file) => file.path === path || file.hash === hash),
    );
    if (gone.length > 0)
      throw cannotRemake(
        gone.map(({ path }) => path),
        'a transient table stores no rows',
      );
    const content = originOf({ ...inputs.basis, files });
    // Format 1 named the same origin differently, which must not look like a change.
    if (
      current &&
      !current.folder &&
      current.basis.definition === table.fingerprint &&
      originOf(current.basis) === content
    )
      return { output: { ...computed.output, content: current.content } };
    return { output: { ...computed.output, content } };
  },
};

/** Computes one version's rows into the scratch folder. */
async function recompute(
  table: Table,
  [key, version]: Scan['versions'][number],
  stored: StoredState,
  tools: TaskTools,
): Promise<Version & { paths: string[] }> {
  // The reader's copy of the version has not been upgraded, and may know an input by its former name.
  const { basis } = upgraded(table, { ...emptyPartition(key), version }, stored.inputs).version ?? version;
  const state = { ...stored, inputs: await pinned(tools, stored.inputs, basis) };
  const peers = peersOf(table, state.partitions);
  const target = { table, partition: emptyPartition(key), peers, draft: Draft.inScratch(tools.scratch), tools };
  const source = await openSource(table, tools);
  const computed = await replacing.compute(target, {
    basis,
    causes: [],
    scans: await readableScans(table, basis, state, tools),
    load: () => loadSource(source, target, { basis, causes: [], partitions: state.partitions }),
  });
  if (isStop(computed) && computed.kind === 'failed') throw computed.error;
  const { columns, parts } = isStop(computed) ? { columns: version.columns, parts: [] } : computed.output;
  const paths = await Promise.all(parts.map((name) => target.draft.read(name)));
  return { ...version, dateColumn: table.dateColumn, columns, paths };
}

/** Computes the versions that a scan of a transient table covers. Their files last as long as the scratch folder does. */
export async function computeTransient<S extends Scan>(
  table: Table,
  scan: S,
  tools: Omit<TaskTools, 'session'>,
): Promise<S> {
  const { workspace, signal } = tools;
  const stored = await readStoredState(workspace.ledger, table);
  const versions: [PartitionKey, Version][] = [];
  for (const entry of scan.versions) {
    // A date that was stored before the table became transient is read as it is, until it is rebuilt.
    if (entry[1].folder !== undefined) {
      versions.push([...entry]);
      continue;
    }
    // It needs a session of its own, since its inputs are not its reader's.
    await workspace.engine.withSession({ timezone: table.timezone, signal }, async (session) => {
      versions.push([entry[0], await recompute(table, entry, stored, { ...tools, session })]);
    });
  }
  const columns = versions.length > 0 ? mergeColumns(versions.map(([, version]) => version.columns)) : scan.columns;
  return { ...scan, versions, columns };
}

/** A task's inputs, with the transient ones computed. */
export async function readableScans(
  job: Job,
  basis: Basis,
  state: StoredState,
  tools: TaskTools,
): Promise<InputScan[]> {
  const scans: InputScan[] = [];
  for (const scan of inputScans(job, basis, state))
    scans.push(scan.input.transient ? await computeTransient(scan.input.transient, scan, tools) : scan);
  return scans;
}
