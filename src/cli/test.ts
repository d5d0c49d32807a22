/** `test`: runs the tests in YAML files, through the same code as `headrace/testing`. */
import { readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { asHeadraceError, usageError } from '../common/errors.js';
import { count, printable } from '../common/words.js';
import { DefinitionError, displayPath, Site, type Problem } from '../definition/problems.js';
import { checkShape } from '../definition/read/check-shape.js';
import { discover } from '../definition/read/discover.js';
import { readDocument } from '../definition/read/written-pipeline.js';
import type { PipelineTest } from '../testing/api.js';
import { runTest } from '../testing/run-test.js';
import { testFileSchema } from '../testing/schema.js';
import { EXIT } from './commands.js';
import { paint, print, write } from './output.js';
import type { GlobalFlags } from './registry.js';

interface Written {
  readonly file: string;
  readonly line: number;
  readonly name: string;
  readonly test: PipelineTest;
}

const TEST_FILE = /\.test\.ya?ml$/;
/** Where tests lie, below a definition's folder. A landing folder can be large, so nothing else is searched. */
const FOLDERS = ['.', 'test', 'tests'];

function testFilesIn(folder: string): string[] {
  return FOLDERS.map((name) => join(folder, name))
    .filter((place) => statSync(place, { throwIfNoEntry: false })?.isDirectory())
    .flatMap((place) =>
      readdirSync(place, { recursive: place !== folder, encoding: 'utf8' })
        .filter((name) => TEST_FILE.test(name))
        .sort()
        .map((name) => join(place, name)),
    );
}

async function findTests(paths: readonly string[], flags: GlobalFlags): Promise<Written[]> {
  const { selected } = await discover(flags.pipeline);
  const all = selected.flatMap((pipeline) => testFilesIn(dirname(pipeline)).map((file) => ({ pipeline, file })));
  const under =
    (path: string) =>
    ({ file }: { file: string }) =>
      `${file}${sep}`.startsWith(resolve(path) + sep);
  const stray = paths.find((path) => !all.some(under(path)));
  if (all.length === 0 || stray !== undefined) {
    throw usageError(
      `There are no tests${stray === undefined ? '' : ` at ${stray}`}.`,
      'Put a file such as pipeline.test.yaml beside the definition, or in a folder "tests" there.',
    );
  }
  const problems: Problem[] = [];
  const tests: Written[] = [];
  for (const { pipeline, file } of all.filter(
    (found) => paths.length === 0 || paths.some((path) => under(path)(found)),
  )) {
    const document = await readDocument(file, problems);
    if (document.data === undefined) continue;
    const { value } = checkShape(testFileSchema, document.data, new Site(document, problems));
    for (const [i, { name, ...test }] of value?.tests.entries() ?? []) {
      const place = { file: displayPath(file), line: document.lineOf(['tests', i]) };
      tests.push({ ...place, name, test: { ...test, pipeline, vars: { ...flags.var, ...test.vars } } });
    }
  }
  if (problems.length > 0) throw new DefinitionError(problems);
  return tests;
}

/** A mistake in one test fails that test. One in the definition would fail them all, and so ends the command. */
async function differencesOf(test: PipelineTest): Promise<string[]> {
  try {
    return (await runTest(test)).differences;
  } catch (error) {
    if (error instanceof DefinitionError) throw error;
    const { message, hint } = asHeadraceError(error).toJSON();
    return [message, hint];
  }
}

export async function test(paths: readonly string[], grep: string | undefined, flags: GlobalFlags): Promise<number> {
  if ((flags.env ?? flags.lake) !== undefined)
    throw usageError('Each test runs in a temporary lake of its own.', 'Leave out --env and --lake.');
  const chosen = (await findTests(paths, flags)).filter(({ name }) =>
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
