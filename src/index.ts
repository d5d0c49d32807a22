/** The package's public face. Whatever is exported here keeps working in every later release. */
import type { PipelineDefinition } from './definition/schema/pipeline.js';
import type { Project, ProjectOptions } from './project/project.js';

export { HeadraceError } from './common/errors.js';
export type { PipelineDefinition, Project, ProjectOptions };
export type { Row } from './engines/duckdb/values.js';
export type { RunReport, TaskReport } from './plan/report.js';
export type { NotifyContext } from './report/notify.js';
export type { RunOptions } from './run/options.js';
export type { Context, Relation, SinkContext, Validation } from './transforms/typescript/api.js';

/**
 * Gives a `pipeline.ts` its types. The definition is checked when it is loaded.
 *
 * @example
 * export default definePipeline({ name: 'shop', tables: { answer: { dated: false, sql: 'select 42 as n' } } });
 */
export function definePipeline(definition: PipelineDefinition): PipelineDefinition {
  return definition;
}

/**
 * Loads and checks a project's definitions, and opens its lake. Close it when done.
 *
 * @example
 * const project = await openProject({ pipeline: 'pipelines/shop' });
 * const report = await project.run({ date: '2025-03-02' });
 * await project.close();
 */
export async function openProject(options?: ProjectOptions): Promise<Project> {
  // Loaded on demand, so that a module that only defines a pipeline does not load DuckDB.
  return (await import('./project/open.js')).open(options);
}
