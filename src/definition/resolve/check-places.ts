/** Finds jobs that would get in each other's way, because they use the same files. */
import { FilePattern } from '../../model/file-pattern.js';
import { withDay } from '../../model/file-places.js';
import { fileSourceOf, splitId, type Job, type Sink } from '../../model/pipeline.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import { kindOfSink } from '../../sinks/kinds.js';
import type { Site } from '../problems.js';

const inFolder = (location: string): string => location.replaceAll('\\', '/').replace(/(?<!:)\/*$/, '/');

/** The file that a sink writes for one date, if it has such a thing. */
function samplePath({ id, target, dated, inputs }: Sink, site: Site): string | undefined {
  const tableName = splitId(inputs[0]?.table ?? id).name;
  const values = { tableName, deliveryId: id, infoDate: dated ? SAMPLE_DAY : undefined, now: `${SAMPLE_DAY}T00:00:00` };
  const file = site.muted().attempt(() => kindOfSink(target).fileFor?.(target, values));
  return file && inFolder(file.location) + file.name;
}

/** Whether a typical path of one pattern matches the other. */
function overlap(a: string, b: string, site: Site): boolean {
  const fits = (one: string, other: string): boolean =>
    new FilePattern(other).matches(withDay(one, SAMPLE_DAY).replaceAll('**/', '').replace(/[*?]+/g, 'x'));
  return a === b || (site.muted().attempt(() => fits(a, b) || fits(b, a)) ?? false);
}

/** Reports a table that archives files which another table reads too, and would then miss. */
export function checkArchives(jobs: readonly Job[], root: Site): void {
  for (const job of jobs) {
    const source = fileSourceOf(job);
    if (source?.archive === undefined) continue;
    const site = root.at('tables', job.name, 'archive');
    for (const other of jobs.filter((one) => one !== job)) {
      const theirs = fileSourceOf(other);
      if (theirs?.name === source.name && overlap(theirs.pattern, source.pattern, site))
        site.report(
          `The table ${other.name} reads the same files, and would miss them.`,
          'Derive it from this table instead.',
        );
    }
  }
}

/** Reports a sink that would write over the files of another sink, or over those that its own table comes from. */
export function checkSinkPlaces(jobs: readonly Job[], root: Site): void {
  const writers = new Map<string, string>();
  for (const sink of jobs.filter((job) => job.kind === 'sink')) {
    const site = root.at('sinks', sink.name, 'path');
    const path = samplePath(sink, site);
    if (path === undefined) continue;
    const other = writers.get(path);
    if (other) site.report(`The sink ${other} writes the same files.`, 'Give one of them another path or fileName.');
    writers.set(path, sink.name);

    const upstream = new Set<Job>([sink]);
    for (const { inputs } of upstream)
      for (const job of jobs) if (inputs.some(({ table }) => table === job.id)) upstream.add(job);
    for (const job of upstream) {
      const source = fileSourceOf(job);
      if (!source) continue;
      const { location, pattern } = source;
      const within = path.startsWith(inFolder(location)) && path.slice(inFolder(location).length);
      if (within && site.muted().attempt(() => new FilePattern(pattern).matches(within)))
        site.report(`It would write over the files that ${job.name} is loaded from.`, 'Write to another folder.');
    }
  }
}
