/** What a pipeline's jobs reach outside the lake. */
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { FilePattern } from '../src/model/file-pattern.js';
import type { DatabaseConnection } from '../src/model/connection.js';
import { archiveRoot } from '../src/model/file-places.js';
import { inBucket } from '../src/model/location.js';
import { splitId, type Job, type JobId, type Pipeline, type Source } from '../src/model/pipeline.js';
import type { SinkTarget } from '../src/model/sink-target.js';

export type Access = 'read' | 'write' | 'tag' | 'delete';

/** A bucket by name, or without one the landing bucket. */
export type Buckets = (name: string | undefined) => IBucket;

export interface Place {
  readonly bucket?: string;
  readonly prefix: string;
  readonly access: readonly Access[];
  /** Whether a change there should wake the pipeline. */
  readonly watched: boolean;
}

/** Copying an object reads its tags, so that is needed for as long as any has them. */
export function accessToOwn({ jobs }: Pipeline): Access[] {
  const tagged = jobs.some((job) => job.kind === 'table' && job.storage.tags);
  return ['read', 'write', 'delete', ...(tagged ? ['tag' as const] : [])];
}

export function placesOf(pipeline: Pipeline): Place[] {
  const { name, jobs } = pipeline;
  const at = (location: string, below: string, access: Access[], watched = false): Place[] => {
    const place = inBucket(location);
    return place ? [{ bucket: place.bucket, prefix: place.prefix + below, access, watched }] : [];
  };
  const elsewhere = jobs.flatMap((job) => {
    const own = job.kind === 'table' && job.storage.location;
    const read = job.inputs.flatMap(({ table, location }) =>
      location ? at(location, `${table.replace('.', '/')}/`, ['read']) : [],
    );
    return [...(own ? at(own, `${name}/${job.name}/`, accessToOwn(pipeline)) : []), ...read];
  });
  const jars = jobs.flatMap((job) =>
    jarsOf(job).flatMap(({ location, name: jar = '' }) => at(location, jar, ['read'])),
  );
  const outside = jobs.flatMap((job) => {
    if (job.kind === 'sink') {
      const { target } = job;
      if (target.type === 'copy') return at(target.location, '', ['read', 'write', 'delete']);
      if (target.type !== 'enceladus') return 'location' in target ? at(target.location, '', ['write']) : [];
      // It looks for the versions that are there already.
      const published = target.publishLocation === undefined ? [] : at(target.publishLocation, '', ['read']);
      return [...at(target.location, '', ['read', 'write']), ...published];
    }
    if (job.source?.type !== 'files') return [];
    const { location, pattern, archive } = job.source;
    const { folder } = new FilePattern(pattern);
    if (archive === undefined) return at(location, folder, ['read'], true);
    return [
      ...at(location, folder, ['read', 'delete'], true),
      ...at(location, archiveRoot(archive), ['read', 'write']),
    ];
  });
  return [...elsewhere, ...jars, ...outside];
}

export function foreignTables({ name, jobs }: Pipeline): JobId[] {
  return [...new Set(jobs.flatMap(({ inputs }) => inputs.map(({ table }) => table)))].filter(
    (table) => splitId(table).pipeline !== name,
  );
}

/** What a job talks to, which for the reader of a transient table is also what that does. */
function endsOf(job: Job): (Source | SinkTarget)[] {
  const own = job.kind === 'sink' ? job.target : job.source;
  return [...(own ? [own] : []), ...job.inputs.flatMap(({ transient }) => (transient ? endsOf(transient) : []))];
}

function databaseOf(job: Job): DatabaseConnection | undefined {
  return endsOf(job).find((end) => end.type === 'database')?.connection;
}

function jarsOf(job: Job): DatabaseConnection['jars'] {
  return job.kind === 'table' && job.engine?.type === 'spark' ? job.engine.jars : (databaseOf(job)?.jars ?? []);
}

export function glueConnections({ jobs }: Pipeline): string[] {
  return [
    ...new Set(jobs.flatMap(endsOf).flatMap((end) => (end.type === 'database' && end.connection.glueConnection) || [])),
  ];
}

/** Whether it talks to servers, which are likely to lie in a private network. */
export function needsNetwork(job: Job): boolean {
  return endsOf(job).some(
    (end) => end.type === 'database' || end.type === 'kafka' || ('secrets' in end && end.secrets !== undefined),
  );
}

export function needsJava(job: Job): boolean {
  return endsOf(job).some((end) => end.type === 'database' && end.connection.type === 'jdbc');
}
