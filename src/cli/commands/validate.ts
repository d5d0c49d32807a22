import { count } from '../../common/words.js';
import type { OpenProject } from '../../project/project.js';
import type { Cli } from '../cli.js';
import { print, type OutputFlags } from '../output.js';

function printValid({ pipelines }: Pick<OpenProject, 'pipelines'>, { json }: OutputFlags): Promise<void> {
  const found = pipelines.map(({ name, jobs }) => {
    const named = (kind: string): string[] => jobs.filter((job) => job.kind === kind).map((job) => job.name);
    return { name, tables: named('table'), sinks: named('sink') };
  });
  return print(json, { valid: true, pipelines: found }, () =>
    found.map(
      ({ name, tables, sinks }) =>
        `${name} is valid: ${count(tables.length, 'table')}, ${count(sinks.length, 'sink')}.`,
    ),
  );
}

/** Adds `validate`, which checks the definitions, and with `--env` that they can be deployed. */
export function addValidateCommand(cli: Cli): void {
  cli.command('validate', 'check the definitions', 'validate').action(async () => {
    const { env, pipeline } = cli.flags();
    if (env === undefined) return cli.withProject((project) => printValid(project, cli.flags()));
    const { checkDeployable } = await import('../../project/open.js');
    await printValid(await checkDeployable(pipeline, env), cli.flags());
  });
}
