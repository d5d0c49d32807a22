import type { Cli } from '../cli.js';

/** Adds `init`, which starts a project. */
export function addInitCommand(cli: Cli): void {
  cli
    .command('init [dir]', 'start a project, with sample data or from your own files', 'init --from exports/')
    .option('--from <path>', 'a file or folder for which to write the definition')
    .action(async (dir: string | undefined, { from }: { from?: string }) => {
      const { createProject } = await import('../init/create-project.js');
      await createProject(dir ?? '.', from, cli.flags());
    });
}
