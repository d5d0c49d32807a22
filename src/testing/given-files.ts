/** Points a table at the files of a test instead of its source. */
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Day } from '../calendar/day.js';
import { usageError } from '../common/errors.js';
import { FilePatterns } from '../model/file-pattern.js';
import { fileSourceOf, type Table } from '../model/pipeline.js';
import type { FileSource } from '../model/source.js';

export type GivenFiles = Readonly<Record<string, string | Uint8Array>>;

function filesOf(table: Table): FileSource {
  const { name } = table;
  const source = fileSourceOf(table);
  if (source) return source;
  throw usageError(`files.${name}: ${name} is not loaded from files.`, `Give its rows under given.${name}.`);
}

/** The dates that the files' paths show. */
export function datesOfFiles(table: Table, files: GivenFiles): Day[] {
  const pattern = new FilePatterns(filesOf(table));
  return Object.keys(files).flatMap((path) => {
    if (pattern.matches(path) && !path.split('/').includes('..')) return (pattern.dated && pattern.dateOf(path)) || [];
    throw usageError(
      `files.${table.name}: ${path} does not match ${filesOf(table).pattern}.`,
      'Give its path below the source.',
    );
  });
}

/** The files arrive at `now`, and are complete: they need no marker and no time to settle. */
export function withFiles(table: Table, files: GivenFiles, folder: string, now: Date): Table {
  mkdirSync(folder, { recursive: true });
  for (const [path, content] of Object.entries(files)) {
    const file = join(folder, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
    utimesSync(file, now, now);
  }
  const waits = { marker: undefined, settleMs: undefined, archive: undefined };
  return { ...table, source: { ...filesOf(table), ...waits, location: folder } };
}
