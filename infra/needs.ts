/** What a pipeline's jobs reach outside the lake. */
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { inBucket } from '../src/model/location.js';
import type { Access, Needs, PlaceNeed } from '../src/model/needs.js';
import { splitId, type Job, type JobId, type Pipeline } from '../src/model/pipeline.js';
import { kindOfSink } from '../src/sinks/kinds.js';
import { kindOfSource } from '../src/sources/kinds.js';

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

/** What a job's source or sink needs. The reader of a transient table also needs all that the table does. */
export function needsOf(job: Job): Needs[] {
  const ofInputs = job.inputs.flatMap(({ transient }) => (transient ? needsOf(transient) : []));
  if (job.kind === 'sink') return [kindOfSink(job.target).needs(job.target), ...ofInputs];
  return job.source ? [kindOfSource(job.source).needs(job.source), ...ofInputs] : ofInputs;
}

/** The places of the tables that a job writes or reads outside the lake's bucket, and of Spark's jars. */
function tablePlacesOf(job: Job, pipeline: Pipeline): PlaceNeed[] {
  const places = job.inputs.flatMap(({ table, renamedFrom = [], location }): PlaceNeed[] =>
    location
      ? [table, renamedFrom].flat().map((id) => ({ location, below: `${id.replace('.', '/')}/`, access: ['read'] }))
      : [],
  );
  if (job.kind === 'sink') return places;
  const { location } = job.storage;
  // A renamed table's versions stay in the folder of its former name.
  for (const id of location ? [job.renamedFrom ?? [], job.id].flat() : [])
    places.unshift({ location: location as string, below: `${id.replace('.', '/')}/`, access: accessToOwn(pipeline) });
  const jars = job.engine?.type === 'spark' ? job.engine.jars : [];
  return [...places, ...jars.map((jar): PlaceNeed => ({ location: jar.location, below: jar.name, access: ['read'] }))];
}

/** Every place in S3 that a pipeline reaches, apart from the lake's own bucket. */
export function placesOf(pipeline: Pipeline): Place[] {
  const needed = pipeline.jobs.flatMap((job) => [
    ...tablePlacesOf(job, pipeline),
    ...needsOf(job).flatMap(({ places = [] }) => places),
  ]);
  return needed.flatMap(({ location, below = '', access, watched = false }) => {
    const place = inBucket(location);
    return place ? [{ bucket: place.bucket, prefix: place.prefix + below, access, watched }] : [];
  });
}

/** The tables of other pipelines that a pipeline reads. */
export function foreignTables({ name, jobs }: Pipeline): JobId[] {
  return [...new Set(jobs.flatMap(({ inputs }) => inputs.map(({ table }) => table)))].filter(
    (table) => splitId(table).pipeline !== name,
  );
}

/** The names of the Glue connections that a pipeline's jobs use. */
export function glueConnections({ jobs }: Pipeline): string[] {
  return [...new Set(jobs.flatMap(needsOf).flatMap(({ glueConnection }) => glueConnection ?? []))];
}

/** Whether a job talks to servers, which are likely to lie in a private network. */
export function needsNetwork(job: Job): boolean {
  return needsOf(job).some(({ network }) => network);
}

/** Whether a job needs Java, which only a container has. */
export function needsJava(job: Job): boolean {
  return needsOf(job).some(({ java }) => java);
}
