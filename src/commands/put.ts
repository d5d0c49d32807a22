/** Delivers local files to a table's source, under names that its pattern matches. */
import { copyFile, writeFile } from 'node:fs/promises';
import { basename, extname } from 'node:path';
import type { Day } from '../calendar/day.js';
import { usageError } from '../common/errors.js';
import { FilePattern, FilePatterns, patternsOf } from '../model/file-pattern.js';
import { markerOf, withDay } from '../model/file-places.js';
import { fileSourceOf, type Job } from '../model/pipeline.js';
import type { FileSource } from '../model/source.js';
import { Scratch } from '../platform/scratch.js';
import { checkOptions } from '../run/options.js';
import type { Workspace } from '../run/workspace.js';

export interface PutOptions {
  /** For files whose names do not tell their date as the pattern does. */
  readonly infoDate?: string;
  readonly replace?: boolean;
}

/** The paths that a file could have under a pattern: with its own name, or with that in the place of the last wildcard. */
function placesUnder(written: string, file: string, date?: Day): { own?: string; renamed?: string } {
  const pattern = new FilePattern(written);
  const filled = (date ? withDay(written, date) : written).replaceAll('**/', '');
  const own = filled.slice(0, filled.lastIndexOf('/') + 1) + basename(file);
  const renamed = filled.replace(/\*(?=[^*]*$)/, () => `_${basename(file, extname(file))}`).replaceAll('*', '');
  const ifFitting = (path: string): string | undefined =>
    !/[*?{]/.test(path) && pattern.matches(path) && (!date || pattern.dateOf(path) === date) ? path : undefined;
  return { own: ifFitting(own), renamed: ifFitting(renamed) };
}

/** A file keeps its name if that fits any pattern. Otherwise it is named after the first that it can be. */
function placeOf(file: string, source: FileSource, date?: Day): string {
  const places = patternsOf(source).map((written) => placesUnder(written, file, date));
  const place = [...places.map(({ own }) => own), ...places.map(({ renamed }) => renamed)].find(Boolean);
  if (place !== undefined) return place;
  throw usageError(
    `${file} cannot be given a name that matches ${source.pattern}.`,
    date ? 'Rename it.' : 'Give its date with --info-date.',
  );
}

/** Copies local files into a table's source, and returns where they now are. */
export async function put(
  workspace: Workspace,
  job: Job,
  files: readonly string[],
  { infoDate, replace }: PutOptions,
): Promise<string[]> {
  const source = fileSourceOf(job);
  if (!source) throw usageError(`${job.name} is not loaded from files.`, 'Name the table of the first layer.');
  if (infoDate !== undefined && !new FilePatterns(source).dated)
    throw usageError(`The files of ${job.name} have no date in their names.`, 'Leave out --info-date.');
  const date = checkOptions({ date: infoDate }).date as Day | undefined;
  const storage = workspace.storageAt(source.location);
  const places = files.map((file) => placeOf(file, source, date));
  for (const [i, place] of places.entries()) {
    if (places.indexOf(place) < i) throw usageError(`Two of the files would both be ${place}.`, 'Rename them.');
    if (!replace && (await storage.changeToken(place)) !== undefined)
      throw usageError(`${storage.url(place)} is there already.`, 'To deliver a correction, add --replace.');
  }
  const scratch = new Scratch();
  const write = async (place: string, fill: (path: string) => Promise<void>): Promise<void> => {
    const staged = await storage.stage(place, scratch);
    await fill(staged.localPath)
      .then(() => staged.publish())
      .finally(() => staged.abandon());
  };
  try {
    for (const [i, place] of places.entries()) await write(place, (path) => copyFile(files[i] as string, path));
    for (const marker of new Set(places.flatMap((place) => (source.marker ? markerOf(source.marker, place) : []))))
      await write(marker, (path) => writeFile(path, ''));
  } finally {
    await scratch.remove();
  }
  return places.map((place) => storage.url(place));
}
