/** Which versions of its inputs a task reads. */
import type { Job } from '../../model/pipeline.js';
import { mergeColumns, type MergedColumn } from '../../plan/schema.js';
import { currentVersions, type Basis, type PartitionKey } from '../../plan/state.js';
import type { InputState } from '../../plan/window.js';
import type { InputScan } from '../../transforms/inputs.js';
import type { StoredState } from '../stored-state.js';

const schemas = new WeakMap<InputState, MergedColumn[]>();

function schemaOf(state: InputState, dated: boolean): MergedColumn[] {
  const columns =
    schemas.get(state) ?? mergeColumns(currentVersions(state.partitions, dated).map(([, version]) => version.columns));
  schemas.set(state, columns);
  return columns;
}

/** The very versions that a task was planned from, whatever has been committed since. */
export function inputScans(job: Job, basis: Basis, state: StoredState): InputScan[] {
  return job.inputs.map((input) => {
    // The one input that has no state of its own is the job's own table.
    const table = state.inputs.get(input.table) ?? { ...state, expectedOutcomes: new Map() };
    const read = basis.inputs[input.table] ?? { contents: {} };
    const versions = (Object.keys(read.contents) as PartitionKey[]).flatMap((key) => {
      const version = table.partitions.get(key)?.version;
      return version ? [[key, version] as const] : [];
    });
    const columns = schemaOf(table, input.dated);
    const isBuilt = columns.length > 0;
    return {
      input,
      read,
      versions,
      built: isBuilt,
      expires: table.summary?.expires,
      columns: isBuilt ? columns : (table.summary?.columns ?? []),
      dateColumn: table.summary?.dateColumn,
    };
  });
}
