import { Option } from 'commander';
import type { Cli } from '../cli.js';
import { exitCodeOf } from '../exit-codes.js';
import { withRunFlags, type RunFlags } from '../run-flags.js';
import { runWithProgress } from '../run-with-progress.js';
import { printReport } from '../summary.js';

/** Carries out a run, or under `dryRun` only plans it. */
export async function runOrPlan(cli: Cli, { ops, dryRun, jobs, watch, workflows, ...rest }: RunFlags): Promise<void> {
  const options = { ...rest, jobs: ops || jobs ? [...(jobs ?? []), ...(ops ?? [])] : undefined };
  const flags = cli.flags();
  if (watch) {
    const { runOnArrivals } = await import('../watch.js');
    return cli.exit(await runOnArrivals(cli.projectOptions(), options, flags));
  }
  if (workflows) {
    const { runEach } = await import('../workflows.js');
    return cli.exit(await runEach(workflows, cli.projectOptions(), { ...options, dryRun }, flags));
  }
  return cli.withProject(async (project) => {
    const finished = dryRun ? undefined : await runWithProgress(project, options, flags);
    const report = finished?.report ?? (await project.plan(options));
    await printReport(report, flags, finished?.seconds);
    cli.exit(finished?.code ?? exitCodeOf(report));
  });
}

/** Adds `run`, which builds what is missing or stale. */
export function addRunCommand(cli: Cli): void {
  const command = cli
    .command('run', 'build what is missing or stale', 'run --jobs orders --info-date 2025-03-02 --force')
    .addOption(
      new Option('--watch', 'keep running, and build whenever files arrive').conflicts(['dryRun', 'workflows']),
    );
  withRunFlags(command).action((flags: RunFlags) => runOrPlan(cli, flags));
}
