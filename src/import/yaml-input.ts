/** Reads another tool's YAML. Its errors give a line and never quote it, since it may hold a password. */
import { LineCounter, parseDocument, type Document, type ParseOptions, type SchemaOptions } from 'yaml';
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

/** Parses a YAML file, and throws for a mistake or for a tag that `options` do not define. */
export function parseYaml(file: string, options: ParseOptions & SchemaOptions = { merge: true }): Document {
  const lineCounter = new LineCounter();
  const document = parseDocument(readTextFile(file), { ...options, lineCounter, prettyErrors: false });
  const problem = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (!problem) return document;
  const what = problem.code === 'TAG_RESOLVE_FAILED' ? problem.message : `This is not valid YAML (${problem.code})`;
  throw unreadable(file, lineCounter.linePos(problem.pos[0]).line, `${what.replace(/\.$/, '')}.`);
}
