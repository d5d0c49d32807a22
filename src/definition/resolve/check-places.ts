/** Finds jobs that would get in each other's way, because they use the same files. */
import { FilePatterns, patternsOf } from '../../model/file-pattern.js';
import { withDay } from '../../model/file-places.js';
import { fileSourceOf, splitId, type Job, type JobId, type Sink } from '../../model/pipeline.js';
import { sftpServerAt } from '../../model/sftp.js';
import type { FileSource } from '../../model/source.js';
import { SAMPLE_DAY } from '../../model/sql-template.js';
import type { Warning } from '../../model/warning.js';
import { kindOfSink } from '../../sinks/kinds.js';
import { displayPath, type Site } from '../problems.js';
import type { WrittenPipeline } from '../read/written-pipeline.js';
import { resolveSource } from './source.js';
import { idOf } from './tenants.js';

const inFolder = (location: string): string => location.replaceAll('\\', '/').replace(/(?<!:)\/*$/, '/');

/** The file that a sink writes for one date, if it has such a thing. */
function samplePath({ id, target, dated, inputs }: Sink, site: Site): string | undefined {
  const tableName = splitId(inputs[0]?.table ?? id).name;
  const values = { tableName, deliveryId: id, infoDate: dated ? SAMPLE_DAY : undefined, now: `${SAMPLE_DAY}T00:00:00` };
  const file = site.muted().attempt(() => kindOfSink(target).fileFor?.(target, values));
  return file && inFolder(file.location) + file.name;
}

/** A source's folder, spelled so that two sources which lead to the same place agree. */
function folderOf({ location }: FileSource): string {
  const server = sftpServerAt(location);
  return inFolder(server ? `sftp://${server.user}@${server.host}:${server.port ?? 22}/${server.path}` : location);
}

/** Whether a source would load the file at this path. */
function wouldLoad(source: FileSource, path: string, site: Site): boolean {
  const folder = folderOf(source);
  const matches = (): boolean => new FilePatterns(source).matches(path.slice(folder.length));
  return path.startsWith(folder) && (site.muted().attempt(matches) ?? false);
}

/** Whether a typical file of one source belongs to the other too. */
function overlap(a: FileSource, b: FileSource, site: Site): boolean {
  const typicalOf = (pattern: string): string =>
    withDay(pattern, SAMPLE_DAY)
      .replace(/^(\.\/)+|\*\*\//g, '')
      .replace(/[*?]+/g, 'x');
  const fits = (one: FileSource, other: FileSource): boolean =>
    patternsOf(one).some((pattern) => wouldLoad(other, folderOf(one) + typicalOf(pattern), site));
  const isSame = a.pattern === b.pattern && folderOf(a) === folderOf(b);
  return isSame || (site.muted().attempt(() => fits(a, b) || fits(b, a)) ?? false);
}

/** Reports a table that archives files which another table reads too, and would then miss. */
export function checkArchives(jobs: readonly Job[], root: Site): void {
  for (const job of jobs) {
    const source = fileSourceOf(job);
    if (source?.archive === undefined) continue;
    const site = root.at('tables', job.name, 'archive');
    for (const other of jobs.filter((one) => one !== job)) {
      const theirs = fileSourceOf(other);
      if (theirs?.name === source.name && overlap(theirs, source, site))
        site.report(
          `The table ${other.name} reads the same files, and would miss them.`,
          'Derive it from this table instead.',
        );
    }
  }
}

interface FileReader {
  readonly id: JobId;
  readonly source: FileSource;
  readonly site: Site;
}

/** Resolves only the sources, so that a pipeline which the command is not about need not be free of mistakes. */
async function fileReadersOf(pipeline: WrittenPipeline): Promise<FileReader[]> {
  const readers: FileReader[] = [];
  for (const [name, table] of Object.entries(pipeline.definition.tables ?? {})) {
    if (table.files === undefined) continue;
    const site = pipeline.root.at('tables', name);
    const source = await resolveSource(table, [], pipeline, site.muted());
    if (source?.holds === 'files') readers.push({ id: idOf(pipeline.definition, name, table), source, site });
  }
  return readers;
}

/**
 * Finds the tables that archive files which another pipeline, or another source, reads too. Unlike within one source,
 * this is no mistake that stops every command, since projects that have it must go on running.
 */
export async function sharedArchives(pipelines: readonly WrittenPipeline[]): Promise<Warning[]> {
  const readers = (await Promise.all(pipelines.map(fileReadersOf))).flat();
  return readers.flatMap(({ id, source, site }) => {
    if (source.archive === undefined) return [];
    const others = readers.filter((other) => other.id !== id && overlap(other.source, source, site));
    return others.map((other): Warning => {
      const { file, ...problem } = site
        .at('archive')
        .problem(
          `The table ${other.id} reads the same files, and misses those that are archived before it runs.`,
          `Remove archive, or derive that table from this one with sql: from ${id}.`,
        );
      return { code: 'SHARED_FILES_ARCHIVED', severity: 'error', job: id, file: displayPath(file), ...problem };
    });
  });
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
      if (source && wouldLoad(source, path, site))
        site.report(`It would write over the files that ${job.name} is loaded from.`, 'Write to another folder.');
    }
  }
}
