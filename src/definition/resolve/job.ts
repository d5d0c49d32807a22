/** What tables and sinks have in common. */
import type { Job } from '../../model/pipeline.js';
import { resolveRunOn } from './deploy.js';
import type { FindTable, Reader } from './inputs.js';
import { milliseconds } from '../schema/parts.js';
import type { SinkDefinition, TableDefinition } from '../schema/pipeline.js';
import type { SqlParser } from '../code/sql-analysis.js';
import { pipelineOf, tenantOf } from './tenants.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';

export interface Resolving {
  readonly pipeline: WrittenPipeline;
  readonly parse: SqlParser;
  readonly find: FindTable;
  /** `local`, unless it is deployed. */
  readonly environment: string;
}

type Common = Omit<Job, 'kind' | 'inputs' | 'fingerprint'>;

export function common(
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
