/** Points a table at the files of a test instead of its source. */
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Day } from '../calendar/day.js';
import { usageError } from '../common/errors.js';
import { FilePattern } from '../model/file-pattern.js';
import type { FileSource } from '../model/file-source.js';
import type { Table } from '../model/pipeline.js';

export type GivenFiles = Readonly<Record<string, string | Uint8Array>>;

function sourceOf({ name, source }: Table): FileSource {
  if (source?.type === 'files') return source;
  throw usageError(`files.${name}: ${name} is not loaded from files.`, `Give its rows under given.${name}.`);
}

/** The dates that the files' paths show. */
export function datesOfFiles(table: Table, files: GivenFiles): Day[] {
  const pattern = new FilePattern(sourceOf(table).pattern);
  return Object.keys(files).flatMap((path) => {
    if (pattern.matches(path) && !path.split('/').includes('..')) return (pattern.dated && pattern.dateOf(path)) || [];
    throw usageError(
      `files.${table.name}: ${path} does not match ${sourceOf(table).pattern}.`,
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
  return { ...table, source: { ...sourceOf(table), ...waits, location: folder } };
}
