/** Writes the files of a new project. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { dayAt } from '../../calendar/day.js';
import { usageError } from '../../common/errors.js';
import { abridge, printable } from '../../common/words.js';
import { displayPath } from '../../definition/problems.js';
import type { GlobalFlags } from '../cli.js';
import { print, table } from '../output.js';
import { definitionFor } from './from-files.js';
import { deploymentFiles, extendedFiles, installedAt } from './project-files.js';
import { starterFiles } from './starter.js';

/** Derives a name that is valid for a package, a pipeline and a stack alike. */
function nameFor(root: string): string {
  const name = basename(root)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^[\d-]+/, '');
  return name
    .slice(0, 32)
    .replace(/-$/, '')
    .replace(/^(headrace)?$/, 'data');
}

/** Adds the comment by which YAML editors find a file's JSON Schema. */
function withSchema(root: string, file: string, text: string): string {
  const schema = { 'pipeline.yaml': 'pipeline', 'pipeline.test.yaml': 'test', 'headrace.yaml': 'project' }[file];
  const path = relative(root, join(installedAt(root) ?? root, `node_modules/headrace/dist/schemas/${schema}.json`));
  return schema === undefined ? text : `# yaml-language-server: $schema=${path.split(sep).join('/')}\n${text}`;
}

function refuseToOverwrite(root: string, names: readonly string[]): void {
  const taken = names.filter((name) => existsSync(join(root, name)));
  if (taken.length > 0)
    throw usageError(
      `${root} already has ${abridge(taken)}.`,
      'Nothing was written. Name a new folder: headrace init DIR',
    );
}

/** Writes a project into `dir` and prints the next steps. It writes nothing if a file would be overwritten. */
export async function createProject(dir: string, from: string | undefined, flags: GlobalFlags): Promise<void> {
  if ((flags.pipeline ?? flags.env ?? flags.lake ?? flags.var) !== undefined)
    throw usageError('init makes a new project, so it cannot be pointed at one.', 'Name its folder: headrace init DIR');
  const root = resolve(dir);
  const name = nameFor(root);
  refuseToOverwrite(root, ['pipeline.yaml', 'pipeline.yml', 'pipeline.ts', 'headrace.yaml', 'cdk.json']);
  const derived = from === undefined ? undefined : await definitionFor(from, root, name.replaceAll('-', '_'));
  const fresh = {
    ...(derived ? { 'pipeline.yaml': derived.definition } : starterFiles(dayAt(new Date(), 'UTC'))),
    ...deploymentFiles(name, derived?.deployedVars),
  };
  refuseToOverwrite(root, Object.keys(fresh));

  const files = {
    ...Object.fromEntries(
      Object.entries(fresh).map(([file, text]) => [join(root, file), withSchema(root, file, text)]),
    ),
    ...extendedFiles(root, name),
  };
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  }

  const written = Object.keys(files).map((file) => relative(root, file).split(sep).join('/'));
  const notes = derived?.notes ?? [];
  const steps = [
    ...(root === process.cwd() ? [] : [[`cd ${displayPath(root)}`, '']]),
    ...(installedAt(root) ? [] : [['npm install', 'links Headrace, and fetches the CDK']]),
    ['npx headrace run', 'builds the tables'],
    ...(derived ? [] : [['npx headrace test', 'runs pipeline.test.yaml']]),
    ['npx headrace console', 'shows them in a browser'],
    [`${installedAt(root) ? 'npm install && ' : ''}npx cdk deploy`, 'deploys to AWS, after one "npx cdk bootstrap"'],
  ];
  await print(flags.json, { folder: root, files: written, notes }, () => [
    ...notes.map(printable),
    `Wrote ${[...new Set(written.map((file) => file.replace(/^landing\/.*/, 'landing/')))].join(', ')}.`,
    '',
    ...table(steps.map(([command = '', what = '']) => [`  ${command}`, ['dim', what]])),
  ]);
}
