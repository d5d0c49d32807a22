/** Finds and reads the tests that are written in YAML. */
import { readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { usageError } from '../common/errors.js';
import { DefinitionError, displayPath, Site, type Problem } from '../definition/problems.js';
import { checkShape } from '../definition/read/check-shape.js';
import { discover } from '../definition/read/discover.js';
import { readDocument } from '../definition/read/written-pipeline.js';
import type { ProjectOptions } from '../project/project.js';
import type { PipelineTest } from './api.js';
import { testFileSchema } from './schema.js';

export interface WrittenTest {
  readonly file: string;
  readonly line: number;
  readonly name: string;
  readonly test: PipelineTest;
}

const TEST_FILE = /\.test\.ya?ml$/;

/** These are the folders that hold tests, below a definition's folder. A landing folder can be large, so nothing else is searched. */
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

/** Reads the tests of the chosen pipelines: those at or below `paths`, or all if there are no paths. */
export async function findTests(
  paths: readonly string[],
  project: Pick<ProjectOptions, 'pipeline' | 'vars'>,
): Promise<WrittenTest[]> {
  const { selected } = await discover(project.pipeline);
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
  const tests: WrittenTest[] = [];
  for (const { pipeline, file } of all.filter(
    (found) => paths.length === 0 || paths.some((path) => under(path)(found)),
  )) {
    const document = await readDocument(file, problems);
    if (document.data === undefined) continue;
    const { value } = checkShape(testFileSchema, document.data, new Site(document, problems));
    for (const [i, { name, ...test }] of value?.tests.entries() ?? []) {
      const place = { file: displayPath(file), line: document.lineOf(['tests', i]) };
      tests.push({ ...place, name, test: { ...test, pipeline, vars: { ...project.vars, ...test.vars } } });
    }
  }
  if (problems.length > 0) throw new DefinitionError(problems);
  return tests;
}
