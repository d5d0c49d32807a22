import { join } from 'node:path';
import { usageError } from '../../common/errors.js';
import { count } from '../../common/words.js';
import type { ImportReport } from '../../import/import.js';
import { grouped, NOTE_KINDS, NOTES_FILE } from '../../import/notes.js';
import type { Cli } from '../cli.js';
import { EXIT } from '../exit-codes.js';
import { paint } from '../output.js';

function importLines({ pipelines, notes, problems }: ImportReport, out: string): string[] {
  const lines = pipelines.map(({ tool, from, definition }) => paint(undefined, `${from} (${tool}) → ${definition}`));
  for (const kind of ['todo', 'review'] as const) {
    const groups = grouped(notes, kind);
    if (groups.length > 0) lines.push('', paint(kind === 'todo' ? 'red' : 'yellow', `${NOTE_KINDS[kind]}:`));
    for (const { file, keys, message } of groups)
      lines.push(
        paint(undefined, `  ${[file, keys.join(', ')].filter(Boolean).join(': ')}`),
        paint('dim', `    ${message}`),
      );
  }
  if (problems.length > 0)
    lines.push('', paint('red', `The result has ${count(problems.length, 'mistake')} to correct:`));
  for (const { file, line, message, hint } of problems)
    lines.push(paint(undefined, `  ${file}:${line}: ${message}`), paint('dim', `    ${hint}`));
  const listed = `${join(out, NOTES_FILE)} lists every key that did not simply carry over.`;
  return [...lines, '', notes.length > 0 ? listed : 'Every key was converted.'];
}

/** Adds `import`, which converts another tool's definitions. */
export function addImportCommand(cli: Cli): void {
  cli
    .command(
      'import <file-or-dir>',
      'convert from Pramen, Data Product Processor, Laktory or Inferencer',
      'import workflow.conf --out shop',
    )
    .requiredOption('--out <dir>', 'where to write the project; no file there is replaced')
    .option('--columns <file>', "Inferencer: the target's columns, as a DDL list, .avsc or Spark's .json")
    .action(async (path: string, given: { out: string; columns?: string }) => {
      const { var: vars, pipeline, lake, env } = cli.flags();
      if ((pipeline ?? lake ?? env) !== undefined)
        throw usageError(
          'An import writes a new project, and uses no pipeline, lake or environment.',
          'Choose its folder with --out.',
        );
      const { importDefinitions } = await import('../../import/import.js');
      const report = await importDefinitions(path, { ...given, vars });
      await cli.print(report, () => importLines(report, given.out));
      if (report.problems.length > 0) cli.exit(EXIT.usage);
    });
}
