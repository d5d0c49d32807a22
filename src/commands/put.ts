/** Delivers local files to a table's source, under names that its pattern matches. */
import { copyFile, writeFile } from 'node:fs/promises';
import { basename, extname } from 'node:path';
import type { Day } from '../calendar/day.js';
import { usageError } from '../common/errors.js';
import { FilePattern } from '../model/file-pattern.js';
import { markerOf, withDay } from '../model/file-places.js';
import { fileSourceOf, type Job } from '../model/pipeline.js';
import { Scratch } from '../platform/scratch.js';
import { checkOptions } from '../run/options.js';
import type { Workspace } from '../run/workspace.js';

export interface PutOptions {
  /** For files whose names do not tell their date as the pattern does. */
  readonly infoDate?: string;
  readonly replace?: boolean;
}

/** A file keeps its name if that fits. Otherwise its name takes the place of the pattern's last wildcard. */
function placeOf(file: string, written: string, date?: Day): string {
  const pattern = new FilePattern(written);
  const filled = (date ? withDay(written, date) : written).replaceAll('**/', '');
  const own = filled.slice(0, filled.lastIndexOf('/') + 1) + basename(file);
  const renamed = filled.replace(/\*(?=[^*]*$)/, () => `_${basename(file, extname(file))}`);
  const fits = (path: string): boolean =>
    !/[*?{]/.test(path) && pattern.matches(path) && (!date || pattern.dateOf(path) === date);
  const place = [own, renamed.replaceAll('*', '')].find(fits);
  if (place !== undefined) return place;
  throw usageError(
    `${file} cannot be given a name that matches ${written}.`,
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
  if (infoDate !== undefined && !new FilePattern(source.pattern).dated)
    throw usageError(`The files of ${job.name} have no date in their names.`, 'Leave out --info-date.');
  const date = checkOptions({ date: infoDate }).date as Day | undefined;
  const storage = workspace.storageAt(source.location);
  const places = files.map((file) => placeOf(file, source.pattern, date));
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
