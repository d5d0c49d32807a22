/** The commands and their flags. */
import { readFileSync } from 'node:fs';
import { Command, CommanderError, Option } from 'commander';
import type { DiffOptions } from '../commands/diff.js';
import { asHeadraceError, usageError } from '../common/errors.js';
import { printable } from '../common/words.js';
import { DefinitionError } from '../definition/problems.js';
import { ownFile } from '../platform/own-package.js';
import type { OpenProject, ProjectOptions } from '../project/project.js';
import type { RunOptions } from '../run/options.js';
import { addCareCommands } from './care.js';
import * as commands from './commands.js';
import { paint, toJson, write } from './output.js';
import type { RefusedFlag } from './pramen.js';
import type { GlobalFlags } from './registry.js';

interface RunFlags extends RunOptions {
  readonly ops?: readonly string[];
  readonly workflows?: readonly string[];
  readonly dryRun?: boolean;
  readonly watch?: boolean;
}

/** Pramen's flags that mean nothing here. They are known only so that each can be told what to do instead. */
const REFUSED: readonly RefusedFlag[] = [
  'files',
  'use-lock',
  'skip-locked',
  'attempt',
  'max-attempts',
  'override-log-level',
  'log-effective-config',
  'force-recreate-hive-tables',
];

const lookups = (): Promise<typeof import('./lookups.js')> => import('./lookups.js');

function addVar(pair: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = pair.indexOf('=');
  if (at < 1) throw usageError(`--var cannot be "${pair}".`, 'Write --var name=value.');
  return { ...earlier, [pair.slice(0, at)]: pair.slice(at + 1) };
}

function addNames(list: string, earlier: string[] = []): string[] {
  return [...earlier, ...list.split(',').map((name) => name.trim())];
}

function withRunFlags(command: Command): Command {
  const parseFlag = (text: string): boolean | string => ({ true: true, false: false })[text] ?? text;
  for (const flag of REFUSED) command.addOption(new Option(`--${flag} [value]`).hideHelp());
  return command
    .hook('preAction', async () => {
      const given = command.options.filter((option) => command.getOptionValue(option.attributeName()) !== undefined);
      const flag = REFUSED.find((name) => given.some((option) => option.name() === name));
      if (flag) (await import('./pramen.js')).refuse(flag);
    })
    .option('--date <day>', 'take this day as today')
    .option(
      '--jobs <names>',
      'only these tables, sinks and tags, separated by commas; +name or *name adds all upstream, and name+ or name* all downstream',
      addNames,
    )
    .option('--info-date <day[..day]>', 'only these information dates')
    .option('--force', 'rebuild what is selected although it is up to date')
    .option('--refresh', 'also rebuild outdated partitions older than the tracked days')
    .option('--undercover', 'commit, but leave what was built from the old rows as it is')
    .option('--parallel-tasks <n>', 'how many tasks run at once', Number)
    .optionsGroup("Pramen's flags:")
    .option('--rerun <run-day>', 'force the information dates of this run day')
    .option('--date-from <run-day>', 'the first of a range of run days')
    .option('--date-to <run-day>', 'the last of a range of run days')
    .option('--run-mode <mode>', 'for a range: fill_gaps, check_updates (default) or force')
    .option('--inverse-order [true|false]', 'work through a range newest first', parseFlag)
    .option('--check-new-only', 'only the current date')
    .option('--check-late-only', 'only earlier dates that are not built')
    .option('--ops <names>', 'the same as --jobs', addNames)
    .option('--workflows <paths>', 'several definitions, one after the other', addNames)
    .option('--dry-run', 'the same as the plan command');
}

export function buildProgram(exit: (code: number) => void): Command {
  const { version } = JSON.parse(readFileSync(ownFile('package.json'), 'utf8')) as { version: string };
  const program = new Command('headrace')
    .description('A build system for dated data.')
    .version(version)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .option('--pipeline <path>', 'a definition or a folder (default: found from the current folder)')
    .addOption(new Option('--workflow <path>', 'the same as --pipeline').conflicts('pipeline'))
    .option('--lake <dir>', "the lake and its ledger (default: .headrace at the project's root)")
    .option('--env <name>', 'a deployed environment instead of the local lake')
    .option('--var <name=value>', 'set a variable; may be repeated', addVar)
    .option('--json', 'print one JSON value, and logs on standard error')
    .option('-v, --verbose', 'log every task, and stack traces');
  const flags = (): GlobalFlags => {
    const given = program.opts<GlobalFlags>();
    return { ...given, pipeline: given.pipeline ?? given.workflow };
  };

  const where = (): ProjectOptions => ({ ...flags(), vars: flags().var });

  const withProject = async (work: (project: OpenProject) => Promise<unknown>, withVars = true): Promise<void> => {
    const { open } = await import('../project/open.js');
    const project = await open(withVars ? where() : flags());
    await work(project).finally(() => project.close());
  };
  const command = (usage: string, description: string, example: string): Command =>
    program.command(usage).description(description).addHelpText('after', `\nExample:\n  headrace ${example}`);

  command('init [dir]', 'start a project, with sample data or from your own files', 'init --from exports/')
    .option('--from <path>', 'a file or folder for which to write the definition')
    .action(async (dir: string | undefined, { from }: { from?: string }) =>
      (await import('./init/init.js')).init(dir ?? '.', from, flags()),
    );

  const runOrPlan = async ({ ops, dryRun, jobs, watch, workflows, ...rest }: RunFlags): Promise<void> => {
    const options = { ...rest, jobs: ops || jobs ? [...(jobs ?? []), ...(ops ?? [])] : undefined };
    if (watch) return exit(await (await import('./watch.js')).watch(where(), options, flags()));
    if (workflows)
      return exit(await (await import('./pramen.js')).runEach(workflows, where(), { ...options, dryRun }, flags()));
    return withProject(async (project) =>
      exit(await (dryRun ? commands.plan : commands.run)(project, options, flags())),
    );
  };
  withRunFlags(
    command('run', 'build what is missing or stale', 'run --jobs orders --info-date 2025-03-02 --force').addOption(
      new Option('--watch', 'keep running, and build whenever files arrive').conflicts(['dryRun', 'workflows']),
    ),
  ).action(runOrPlan);
  withRunFlags(command('plan', 'show what a run would do, and change nothing', 'plan --refresh')).action(
    (given: RunFlags) => runOrPlan({ ...given, dryRun: true }),
  );

  command('test [paths...]', 'run the tests in *.test.yaml files', 'test --grep refund')
    .option('--grep <text>', 'only the tests whose name has this text')
    .action(async (paths: string[], { grep }: { grep?: string }) =>
      exit(await (await import('./test.js')).test(paths, grep, flags())),
    );

  command('console', 'serve a web page on which to see and control the lake', 'console --env prod')
    .option('--port <n>', 'the port on 127.0.0.1 (default: 4323, or a free one)', Number)
    .action(async ({ port }: { port?: number }) =>
      exit(await (await import('./console.js')).serveConsole(where(), port, flags())),
    );

  command('query <sql>', 'query the current data', 'query "select count(*) from orders"').action((sql: string) =>
    withProject((project) => commands.query(project, sql, flags())),
  );
  command('status', 'show every table, date by date', 'status')
    .option('--date <day>', 'take this day as today')
    .action(({ date }: RunOptions) => withProject(async (project) => (await lookups()).status(project, date, flags())));
  command('why <table> [date]', 'tell why a partition is as it is, down to the file', 'why daily 2025-03-02').action(
    (table: string, date?: string) =>
      withProject(async (project) => (await lookups()).why(project, table, date, flags())),
  );
  command('history <table> [date]', "list a partition's versions", 'history orders 2025-03-02').action(
    (table: string, date?: string) =>
      withProject(async (project) => (await lookups()).history(project, table, date, flags())),
  );
  command('diff <table> [date]', 'compare two versions of a partition, row by row', 'diff orders 2025-03-02 --from 1')
    .option('--from <version>', 'an id or number from history (default: the last one with other rows)')
    .option('--to <version>', 'the version to compare it with (default: the current one)')
    .option('--limit <n>', 'how many rows of each version to list', Number, 20)
    .action((table: string, date: string | undefined, options: DiffOptions) =>
      withProject(async (project) => (await import('./diff.js')).showDiff(project, table, date, options, flags())),
    );
  command('graph', 'print what reads what, as a Mermaid flowchart', 'graph > lineage.mmd').action(() =>
    withProject(async (project) => (await import('./graph.js')).showGraph(project, flags())),
  );
  command('rollback <table> [date]', 'make an earlier version current', 'rollback orders 2025-03-02')
    .option('--to <version>', 'an id or number from history (default: the last one with other rows)')
    .action((table: string, date: string | undefined, { to }: { to?: string }) =>
      withProject(async (project) => (await lookups()).rollback(project, table, date, to, flags())),
    );
  command('skip <table> <date>', 'declare a date empty on purpose', 'skip orders 2025-12-25').action(
    (table: string, date: string) =>
      withProject(async (project) => (await lookups()).skip(project, table, date, flags())),
  );
  command('validate', 'check the definitions', 'validate').action(async () => {
    const { env, pipeline } = flags();
    if (env === undefined) return withProject(async (project) => (await lookups()).validate(project, flags()));
    const { checkDeployable } = await import('../project/open.js');
    await (await lookups()).validate(await checkDeployable(pipeline, env), flags());
  });
  command('schema', 'print the JSON Schema of a definition', 'schema > pipeline.schema.json').action(async () => {
    const { jsonSchema } = await import('../definition/schema/pipeline.js');
    await write(`${toJson(jsonSchema(), 2)}\n`);
  });
  command('date <expression>', 'print the value of a date expression', 'date "endOfMonth(@d - 1)" --var d=2025-03-01')
    .option('--template', 'fill in the dates in a text instead')
    // An expression may start with a minus.
    .allowUnknownOption()
    .action((text: string, { template = false }: { template?: boolean }) => {
      const evaluate = async (timezone = 'UTC'): Promise<void> =>
        (await lookups()).date(text, flags().var ?? {}, template, timezone, flags());
      return flags().pipeline === undefined
        ? evaluate()
        : withProject(({ pipelines }) => evaluate(pipelines[0]?.timezone), false);
    });
  command('demo', 'build three million real flights, then correct one day', 'demo')
    .option('--dir <dir>', 'where to put the example', 'headrace-demo')
    .action(async ({ dir }: { dir: string }) => {
      if ((flags().pipeline ?? flags().env ?? flags().var) !== undefined)
        throw usageError('The demo brings its own pipeline, and runs locally.', 'Choose its folder with --dir.');
      const { demo } = await import('./demo.js');
      exit(await demo(dir, flags().lake, flags()));
    });
  addCareCommands({ command, withProject, flags, exit });
  return program;
}

export async function runCommandLine(args: readonly string[]): Promise<number> {
  let code: number = commands.EXIT.fine;
  try {
    await buildProgram((given) => (code = given)).parseAsync(args, { from: 'user' });
    return code;
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return commands.EXIT.fine;
    // Commander has printed its own complaint.
    const error =
      thrown instanceof CommanderError
        ? usageError(thrown.message.replace(/^error: /, ''), 'See "headrace --help".')
        : asHeadraceError(thrown);
    if (!(thrown instanceof CommanderError))
      process.stderr.write(`${printable(error.message)}\n${paint('dim', error.hint, process.stderr)}\n`);
    if ((args.includes('--verbose') || args.includes('-v')) && thrown instanceof Error)
      process.stderr.write(`${printable(thrown.stack ?? '')}\n`);
    const problems = error instanceof DefinitionError ? { valid: false, problems: error.problems } : {};
    if (args.includes('--json')) await write(`${toJson({ error: error.toJSON(), ...problems }, 2)}\n`);
    return commands.EXIT.usage;
  }
}
