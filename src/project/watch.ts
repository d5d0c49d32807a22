/**
 * Runs whenever files arrive. As when deployed, an arrival only wakes a run, which lists the sources for itself: one
 * runs at a time, and whatever lands meanwhile gets one more.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { dayAt } from '../calendar/day.js';
import { digest } from '../common/digest.js';
import { messageOf } from '../common/errors.js';
import { fileSourceOf } from '../model/pipeline.js';
import type { FileSource } from '../model/source.js';
import { openFolder } from '../sources/files/listing.js';
import type { OpenProject } from './project.js';

/** Listing works on every storage, which the file system's own events do not. */
const SHORTEST_PAUSE_MS = 400;
/** Large or remote sources are listed less often, so that listing takes a small share of the time. */
const PAUSE_PER_LISTING = 20;

/** Differs whenever a run may have something new to do: a file or marker came, changed, settled or went, or a day began. */
export async function arrivals({ pipelines, workspace }: OpenProject): Promise<string> {
  const now = workspace.now();
  const list = async (source: FileSource): Promise<string[]> => {
    const files = await openFolder(source, { ...workspace, storage: workspace.storageAt(source.location) }).list();
    return files.map(({ path, changeToken, waitsFor }) => `${path} ${changeToken} ${waitsFor}`).sort();
  };
  const listings = pipelines
    .flatMap(({ jobs }) => jobs.flatMap((job) => fileSourceOf(job) ?? []))
    // The run reports a source that is missing. One that comes back is a change like any other.
    .map((source) => list(source).catch(messageOf));
  return digest([pipelines.map(({ timezone }) => dayAt(now, timezone)), await Promise.all(listings)]);
}

/** Waits until the sources differ from `seen` and have stopped changing, so that a file is not read while it is copied. */
export async function nextArrival(project: OpenProject, seen: string, signal: AbortSignal): Promise<void> {
  for (let last = seen; !signal.aborted;) {
    const started = performance.now();
    const now = await arrivals(project);
    if (now !== seen && now === last) return;
    last = now;
    const pause = Math.max(SHORTEST_PAUSE_MS, (performance.now() - started) * PAUSE_PER_LISTING);
    await sleep(pause, undefined, { signal }).catch(() => undefined);
  }
}
