/**
 * A pipeline is the unit of isolation: it has its own folder, ledger records, Glue database and role. So the jobs of a
 * tenant simply form a pipeline of their own, called `<tenant>_<pipeline>`.
 */
import type { JobId, Readers } from '../../model/pipeline.js';
import type { PipelineDefinition } from '../schema/pipeline.js';

interface Owned {
  readonly tenant?: string;
}

/** The tenant that owns a job: its own, or else that of its definition. */
export function tenantOf(definition: PipelineDefinition, job: Owned): string | undefined {
  return job.tenant ?? definition.tenant;
}

/** The pipeline to which a job belongs, which has the tenant's name in front if there is one. */
export function pipelineOf(definition: PipelineDefinition, job: Owned): string {
  const tenant = tenantOf(definition, job);
  return tenant === undefined ? definition.name : `${tenant}_${definition.name}`;
}

/** The id by which the ledger and other jobs know a job. */
export function idOf(definition: PipelineDefinition, name: string, job: Owned): JobId {
  return `${pipelineOf(definition, job)}.${name}`;
}

/** Every pipeline that a definition gives. */
export function pipelinesOf(definition: PipelineDefinition): string[] {
  const jobs = [...Object.values(definition.tables ?? {}), ...Object.values(definition.sinks ?? {})];
  return [...new Set((jobs.length > 0 ? jobs : [{}]).map((job) => pipelineOf(definition, job)))];
}

/** Whether a job may read a table. A table without a tenant is shared by all. */
export function mayRead(reader: Owned, { tenant, readers = [] }: Owned & { readonly readers?: Readers }): boolean {
  return tenant === undefined || tenant === reader.tenant || readers === 'all' || readers.includes(reader.tenant ?? '');
}
