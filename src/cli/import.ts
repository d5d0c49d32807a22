/** The commands that bring in another tool's definitions and data. */
import { join } from 'node:path';
import type { AdoptionReport, AdoptOptions } from '../commands/adopt.js';
import { usageError } from '../common/errors.js';
import { count } from '../common/words.js';
import type { ImportReport } from '../import/import.js';
import { grouped, NOTE_KINDS, NOTES_FILE } from '../import/notes.js';
import { EXIT } from './commands.js';
import { paint, print } from './output.js';
import type { Registry } from './registry.js';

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

function adoptionLines({ table, dates, notes }: AdoptionReport): string[] {
  const having = (wanted: string): typeof dates => dates.filter(({ outcome }) => outcome === wanted);
  const [adopted, kept, failed] = [having('adopted'), having('kept'), having('failed')];
  const rows = count(
    adopted.reduce((sum, date) => sum + (date.rows ?? 0), 0),
    'row',
  );
  return [
    ...failed.flatMap(({ date, error }) => [
      paint('red', `${date ?? ''} ${error?.message}`.trim()),
      paint('dim', `  ${error?.hint}`),
    ]),
    `${table}: adopted ${count(adopted.length, 'date')} with ${rows}` +
      `${kept.length > 0 ? `, kept ${kept.length} that it had` : ''}${failed.length > 0 ? `, and ${failed.length} failed` : ''}.`,
    ...notes.map((note) => paint('yellow', note)),
  ];
}

export function addImportCommands({ command, withProject, flags, exit }: Registry): void {
  command(
    'import <file-or-dir>',
    'convert from Pramen, Data Product Processor, Laktory or Inferencer',
    'import workflow.conf --out shop',
  )
    .requiredOption('--out <dir>', 'where to write the project; no file there is replaced')
    .option('--columns <file>', "Inferencer: the target's columns, as a DDL list, .avsc or Spark's .json")
    .action(async (path: string, given: { out: string; columns?: string }) => {
      const { json, var: vars, pipeline, lake, env } = flags();
      if ((pipeline ?? lake ?? env) !== undefined)
        throw usageError(
          'An import writes a new project, and uses no pipeline, lake or environment.',
          'Choose its folder with --out.',
        );
      const { importDefinitions } = await import('../import/import.js');
      const report = await importDefinitions(path, { ...given, vars });
      await print(json, report, () => importLines(report, given.out));
      if (report.problems.length > 0) exit(EXIT.usage);
    });

  command(
    'adopt <table> <dir>',
    "take over a Pramen table's Parquet folders as built dates",
    'adopt orders /data/metastore/orders',
  )
    .option('--sent', 'record that its sinks have sent those dates')
    .action((table: string, dir: string, options: AdoptOptions) =>
      withProject(async (project) => {
        const report = await (await import('../commands/adopt.js')).adopt(project, table, dir, options);
        await print(flags().json, report, () => adoptionLines(report));
        if (report.dates.some(({ error }) => error)) exit(EXIT.failed);
      }),
    );
}
