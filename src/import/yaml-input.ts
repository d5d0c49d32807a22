/** Reads another tool's YAML. Its errors give a line and never quote it, since it may hold a password. */
import { dirname, resolve } from 'node:path';
import { LineCounter, parseDocument } from 'yaml';
import { HeadraceError } from '../common/errors.js';
import { displayPath } from '../definition/problems.js';
import { readTextFile } from '../definition/read/text-file.js';

/** Returns the error for an input that cannot be parsed. */
export function unreadable(file: string, line: number | undefined, problem: string): HeadraceError {
  return new HeadraceError('BAD_DEFINITION', {
    message: `${displayPath(file)}${line ? `:${line}` : ''}: ${problem}`,
    hint: 'Correct it, and import again. Nothing was written.',
  });
}

/** Laktory's `!use PATH` stands for the content of a YAML or SQL file, which is added to `read`. */
export function readYaml(file: string, read = new Set<string>(), within: readonly string[] = []): unknown {
  const use = (path: string): unknown => {
    const other = resolve(dirname(file), path);
    if ([...within, file].includes(other)) throw new Error(`${path} uses itself`);
    read.add(other);
    if (/\.sql$/i.test(other)) return readTextFile(other);
    if (/\.(ya?ml|json)$/i.test(other)) return readYaml(other, read, [...within, file]);
    throw new Error('!use takes a YAML or SQL file');
  };
  const lineCounter = new LineCounter();
  const customTags = [{ tag: '!use', resolve: use }];
  const document = parseDocument(readTextFile(file), { lineCounter, prettyErrors: false, merge: true, customTags });
  const problem = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (!problem) return document.toJS();
  const what = problem.code === 'TAG_RESOLVE_FAILED' ? problem.message : `This is not valid YAML (${problem.code})`;
  throw unreadable(file, lineCounter.linePos(problem.pos[0]).line, `${what.replace(/\.$/, '')}.`);
}
