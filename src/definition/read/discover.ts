/** Finds a project: its root, its definitions, and which of them a path selects. */
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { usageError } from '../../common/errors.js';
import { DefinitionError, displayPath, Site, type Problem } from '../problems.js';
import { projectSchema, type ProjectDefinition } from '../schema/deploy.js';
import { checkShape } from './check-shape.js';
import { readDocument } from './written-pipeline.js';

const DEFINITION_NAMES = ['pipeline.yaml', 'pipeline.yml', 'pipeline.ts'];
const PROJECT_NAME = 'headrace.yaml';

export interface ProjectFiles {
  readonly root: string;
  readonly project: ProjectDefinition;
  readonly definitions: readonly string[];
  /** Those that the command is about. The others are there to be read from. */
  readonly selected: readonly string[];
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

function definitionIn(folder: string): string[] {
  const found = DEFINITION_NAMES.filter((name) => existsSync(join(folder, name)));
  if (found.length > 1)
    throw usageError(
      `${displayPath(folder)} has both ${found.join(' and ')}.`,
      'Keep one, or name it with --pipeline.',
    );
  return found.map((name) => join(folder, name));
}

/** The definition at a path, or those in the folders just below its `pipelines` if it has one, and otherwise just below it. */
function definitionsAt(path: string): string[] {
  if (!isFolder(path)) return existsSync(path) ? [path] : [];
  const own = definitionIn(path);
  if (own.length > 0) return own;
  const parent = [join(path, 'pipelines')].find(isFolder) ?? path;
  return readdirSync(parent)
    .filter((name) => !name.startsWith('.'))
    .sort()
    .flatMap((name) => definitionIn(join(parent, name)));
}

function* upFrom(folder: string): Generator<string> {
  for (let at = folder; ; at = dirname(at)) {
    yield at;
    if (at === dirname(at)) return;
  }
}

async function readProject(root: string): Promise<Omit<ProjectFiles, 'selected'>> {
  const problems: Problem[] = [];
  const document = await readDocument(join(root, PROJECT_NAME), problems);
  const site = new Site(document, problems);
  const project = document.data === undefined ? undefined : checkShape(projectSchema, document.data, site).value;
  const files = project?.pipelines?.flatMap((path, i) => {
    const found = definitionsAt(resolve(root, path));
    if (found.length === 0)
      site.at('pipelines', i).report(`There is no definition at ${path}.`, 'The path is relative to this file.');
    return found;
  });
  for (const [name, environment] of Object.entries(project?.environments ?? {})) {
    if (environment?.mailOn && !environment.recipients)
      site.at('environments', name, 'mailOn').report('Nobody is listed to get the mail.', 'Add recipients.');
  }
  if (problems.length > 0) throw new DefinitionError(problems);
  return { root, project: project ?? {}, definitions: [...new Set(files ?? definitionsAt(root))] };
}

/** Finds the project at a path. Without one, it looks in the current folder and then in those above it. */
export async function discover(path?: string): Promise<ProjectFiles> {
  const isProject = (folder: string): boolean => existsSync(join(folder, PROJECT_NAME));
  const holdsSomething = (folder: string): boolean => isProject(folder) || definitionIn(folder).length > 0;
  let target = resolve(path ?? [...upFrom(process.cwd())].find(holdsSomething) ?? '.');
  if (basename(target) === PROJECT_NAME && existsSync(target)) target = dirname(target);
  const folder = isFolder(target) ? target : dirname(target);

  const root = [...upFrom(folder)].find(isProject);
  const listed = root === undefined ? undefined : await readProject(root);
  const selected = (listed?.definitions ?? []).filter(
    (file) => root === target || file === target || file.startsWith(target + sep),
  );
  if (listed && selected.length > 0) return { ...listed, selected };

  const definitions = definitionsAt(target);
  if (definitions.length > 0) return { root: folder, project: {}, definitions, selected: definitions };
  throw usageError(
    existsSync(target) ? `There is no pipeline.yaml or pipeline.ts in ${target}.` : `${target} does not exist.`,
    'Point at a definition with --pipeline, start one with "headrace init", or try "headrace demo".',
  );
}
