/** What tables and sinks have in common. */
import type { Job, JobId } from '../../model/pipeline.js';
import type { Vars } from '../../model/variables.js';
import type { SqlText } from '../code/job-code.js';
import type { SqlParser } from '../code/sql-tree.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';
import { milliseconds } from '../schema/parts.js';
import type { SinkDefinition } from '../schema/sinks.js';
import type { TableDefinition } from '../schema/table.js';
import { resolveRunOn } from './deploy.js';
import type { FindTable } from './inputs.js';
import type { Reader } from './reader.js';
import { idOf, pipelineOf, tenantOf } from './tenants.js';

export interface Resolving {
  readonly pipeline: WrittenPipeline;
  readonly parse: SqlParser;
  readonly find: FindTable;
  /** `local`, unless it is deployed. */
  readonly environment: string;
  /** The SQL of each job is left here, to be searched for traps. */
  readonly sql: Map<JobId, readonly SqlText[]>;
}

type Common = Omit<Job, 'kind' | 'inputs' | 'fingerprint' | 'format1Fingerprint'>;

/** Resolves the keys that tables and sinks share. */
export function resolveJob(
  name: string,
  written: TableDefinition | SinkDefinition,
  reader: Reader,
  { pipeline: { definition, root }, environment }: Resolving,
): Common {
  const tenant = tenantOf(definition, written);
  const labels = Object.entries({ environment, tenant, ...('labels' in written && written.labels) }).filter(
    ([, value]) => value !== undefined,
  );
  const timeout = written.timeout ?? definition.timeout;
  return {
    ...reader.timing,
    id: reader.id,
    pipeline: pipelineOf(definition, written),
    tenant,
    labels: Object.fromEntries(labels.map(([key, value]) => [key, String(value)])),
    name,
    renamedFrom: written.renamedFrom && idOf(definition, written.renamedFrom, written),
    onChange: written.onChange ?? definition.onChange ?? 'tracked',
    description: written.description,
    owner: definition.owner,
    tags: written.tags,
    timezone: definition.timezone ?? 'UTC',
    overdueAfterDays: written.overdueAfter === undefined ? undefined : parseInt(String(written.overdueAfter)),
    retries: written.retries ?? definition.retries ?? 2,
    runOn: resolveRunOn(
      written.runOn ?? definition.runOn,
      written.runOn ? root.at('type' in written ? 'sinks' : 'tables', name, 'runOn') : root.at('runOn'),
    ),
    timeoutMs: timeout === undefined ? undefined : milliseconds(timeout),
  };
}

/** The variables of a job's SQL: its environment and tenant, the pipeline's own, and the job's labels. */
export function varsOfJob(written: TableDefinition | SinkDefinition, { pipeline, environment }: Resolving): Vars {
  const tenant = tenantOf(pipeline.definition, written);
  return { environment, ...(tenant && { tenant }), ...pipeline.vars, ...('labels' in written && written.labels) };
}
