import { asHeadraceError, usageError } from '../../common/errors.js';
import { count, printable } from '../../common/words.js';
import { DefinitionError } from '../../definition/problems.js';
import type { PipelineTest } from '../../testing/api.js';
import type { Cli, GlobalFlags } from '../cli.js';
import { EXIT } from '../exit-codes.js';
import { paint, print, write } from '../output.js';

/** A mistake in one test fails that test. One in the definition would fail them all, and so ends the command. */
async function differencesOf(test: PipelineTest): Promise<string[]> {
  const { runTest } = await import('../../testing/run-test.js');
  try {
    return (await runTest(test)).differences;
  } catch (error) {
    if (error instanceof DefinitionError) throw error;
    const { message, hint } = asHeadraceError(error).toJSON();
    return [message, hint];
  }
}

async function runTests(paths: readonly string[], grep: string | undefined, flags: GlobalFlags): Promise<number> {
  if ((flags.env ?? flags.lake) !== undefined)
    throw usageError('Each test runs in a temporary lake of its own.', 'Leave out --env and --lake.');
  const { findTests } = await import('../../testing/test-files.js');
  const chosen = (await findTests(paths, { pipeline: flags.pipeline, vars: flags.var })).filter(({ name }) =>
    name.toLowerCase().includes(grep?.toLowerCase() ?? ''),
  );
  if (chosen.length === 0) throw usageError(`No test has "${grep}" in its name.`, 'Leave out --grep to run them all.');

  const tests = [];
  for (const { test: written, ...found } of chosen) {
    const differences = await differencesOf(written);
    const passed = differences.length === 0;
    tests.push({ ...found, passed, differences });
    if (flags.json) continue;
    const title = `${passed ? paint('green', 'passed') : paint('red', 'FAILED')}  ${printable(found.name)}`;
    const details = passed ? [] : [paint('dim', `${found.file}:${found.line}`), ...differences.map(printable), ''];
    await write(`${[title, ...details.map((line) => line.replace(/^(?=.)/gm, '        '))].join('\n')}\n`);
  }
  const failed = tests.filter(({ passed }) => !passed).length;
  await print(flags.json, { status: failed > 0 ? 'failed' : 'succeeded', tests }, () => [
    failed > 0 ? `${failed} of ${count(tests.length, 'test')} failed.` : `\n${count(tests.length, 'test')} passed.`,
  ]);
  return failed > 0 ? EXIT.failed : EXIT.fine;
}

/** Adds `test`, which runs the tests in YAML files through the same code as `headrace/testing`. */
export function addTestCommand(cli: Cli): void {
  cli
    .command('test [paths...]', 'run the tests in *.test.yaml files', 'test --grep refund')
    .option('--grep <text>', 'only the tests whose name has this text')
    .action(async (paths: string[], { grep }: { grep?: string }) => cli.exit(await runTests(paths, grep, cli.flags())));
}
