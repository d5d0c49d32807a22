import { escapeRegex } from '../../calendar/pattern.js';
import { randomId } from '../../common/digest.js';
import { messageOf } from '../../common/errors.js';
import { bundle } from '../code/bundle.js';
import type { Document, Path, Problem } from '../problems.js';
import { lineAt, readTextFile } from './text-file.js';

/** A value does not know where it was written, so this looks for each key of the path after the one before. */
function findLine(text: string, path: Path): number {
  let position = Math.max(0, text.search(/definePipeline\s*\(|export default/));
  for (const key of path.filter((part) => typeof part === 'string')) {
    const finder = new RegExp(`(?<![\\w$.])['"]?${escapeRegex(key)}['"]?\\s*:`, 'g');
    finder.lastIndex = position;
    position = (finder.exec(text) ?? finder.exec(text))?.index ?? position;
  }
  return lineAt(text, position);
}

/** Evaluates a `pipeline.ts` and takes its default export. */
export async function readTypeScript(file: string, problems: Problem[]): Promise<Document> {
  const text = readTextFile(file);
  const built = await bundle(file, problems);
  let data: unknown;
  if (built && !built.exports.includes('default')) {
    problems.push({
      file,
      line: 1,
      message: 'The file has no default export.',
      hint: 'Write export default definePipeline({ ... }).',
    });
  } else if (built) {
    try {
      // Modules are cached by URL, and a definition may read its environment anew each time.
      const url = `data:text/javascript;base64,${Buffer.from(built.code).toString('base64')}#${randomId()}`;
      const module = (await import(url)) as { default: unknown };
      data = JSON.parse(JSON.stringify(module.default ?? null));
    } catch (error) {
      const message = `The definition could not be evaluated: ${messageOf(error).replace(/data:text\S+/, file)}`;
      problems.push({ file, line: findLine(text, []), message, hint: 'A definition must evaluate to plain data.' });
    }
  }
  return { file, data, lineOf: (path) => findLine(text, path) };
}
