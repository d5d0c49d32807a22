/** Lays converted pipelines out as a project, and writes it without replacing any file. */
import { lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, parse, relative, sep } from 'node:path';
import { usageError } from '../common/errors.js';
import { abridge } from '../common/words.js';
import { displayPath } from '../definition/problems.js';
import type { Conversion } from './conversion.js';
import { pruned, toYaml } from './render.js';

/** A path that shares no folder with the definition reads better as it is. */
function fromDefinition(folder: string, path: string): string {
  const top = (one: string): string | undefined => one.slice(parse(one).root.length).split(sep)[0];
  return (top(folder) === top(path) ? relative(folder, path) || '.' : path).split(sep).join('/');
}

/** Returns a pipeline's folder within the project. A single pipeline lies at the root. */
export function folderOf(conversion: Conversion, all: readonly Conversion[]): string {
  return all.length > 1 ? `pipelines/${conversion.name}/` : '';
}

/** Returns the project's files by their paths below `out`. */
export function projectFiles(conversions: readonly Conversion[], out: string): Map<string, string> {
  const files = new Map<string, string>();
  for (const conversion of conversions) {
    const { name, definition, localPaths, comments } = conversion;
    const folder = folderOf(conversion, conversions);
    const written = pruned({ name, ...definition }, (text) =>
      localPaths.has(text) ? fromDefinition(join(out, folder), text) : text,
    );
    files.set(`${folder}pipeline.yaml`, toYaml(written, comments));
    for (const [path, content] of conversion.files) files.set(folder + path, content);
  }
  const recipients = [...new Set(conversions.flatMap((conversion) => conversion.recipients))];
  const { sender, mailOn } = conversions.find((conversion) => conversion.recipients.length > 0) ?? {};
  const environments: Record<string, { vars: object }> = {};
  for (const [name, vars] of conversions.flatMap((conversion) => [...conversion.environments]))
    environments[name] = { vars: { ...environments[name]?.vars, ...vars } };
  const project = pruned({
    pipelines: conversions.length > 1 ? ['pipelines'] : [],
    environments: { ...environments, prod: { ...environments.prod, recipients, sender, mailOn } },
  });
  if (project) files.set('headrace.yaml', toYaml(project));
  return files;
}

/** Writes all of the files, or none if any of them exists. */
export function writeFiles(out: string, files: ReadonlyMap<string, string>): void {
  if (statSync(out, { throwIfNoEntry: false })?.isDirectory() === false)
    throw usageError(`${displayPath(out)} is not a folder.`, 'Choose another --out.');
  const taken = [...files.keys()].filter((path) => lstatSync(join(out, path), { throwIfNoEntry: false }));
  if (taken.length > 0) {
    const message = `${displayPath(out)} already has ${abridge(taken)}.`;
    throw usageError(message, 'Nothing was written. Choose another --out, or move those files away.');
  }
  for (const [path, content] of files) {
    mkdirSync(dirname(join(out, path)), { recursive: true });
    writeFileSync(join(out, path), content, { flag: 'wx' });
  }
}
