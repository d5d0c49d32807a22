/** A sink replaces whatever lies where it writes, so that must be neither another's file nor its own source. */
import { renderFileName } from '../../model/file-name.js';
import { FilePattern } from '../../model/file-pattern.js';
import { splitId, type Job, type Sink } from '../../model/pipeline.js';
import type { Site } from '../problems.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';

const inFolder = (location: string): string => location.replaceAll('\\', '/').replace(/(?<!:)\/*$/, '/');

/** The file that it writes for one date. */
function samplePath({ id, target, dated, inputs }: Sink, site: Site): string | undefined {
  if (target.type !== 'csv' && target.type !== 'files') return undefined;
  const tableName = splitId(inputs[0]?.table ?? id).name;
  const values = { tableName, deliveryId: id, infoDate: dated ? SAMPLE_DAY : undefined, now: `${SAMPLE_DAY}T00:00:00` };
  const name = site.muted().attempt(() => renderFileName(target.fileName ?? 'info_date=@infoDate/@tableName', values));
  const ending = `.${target.type === 'csv' ? 'csv' : target.format}`;
  return name && inFolder(target.location) + (name.toLowerCase().endsWith(ending) ? name : name + ending);
}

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
      if (job.kind !== 'table' || job.source?.type !== 'files') continue;
      const { location, pattern } = job.source;
      const within = path.startsWith(inFolder(location)) && path.slice(inFolder(location).length);
      if (within && site.muted().attempt(() => new FilePattern(pattern).matches(within)))
        site.report(`It would write over the files that ${job.name} is loaded from.`, 'Write to another folder.');
    }
  }
}
