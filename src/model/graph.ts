import type { JobId } from './pipeline.js';

/** Orders ids so that each follows what it reads, otherwise keeping their order. Reading oneself is no cycle. */
export function sortByReads(reads: ReadonlyMap<JobId, readonly JobId[]>): { order: JobId[]; cycles: JobId[][] } {
  const done = new Set<JobId>();
  const cycles: JobId[][] = [];
  const visit = (id: JobId, trail: readonly JobId[]): void => {
    if (done.has(id) || trail.at(-1) === id) return;
    if (trail.includes(id)) {
      cycles.push([...trail.slice(trail.indexOf(id)), id]);
      return;
    }
    for (const input of reads.get(id) ?? []) visit(input, [...trail, id]);
    done.add(id);
  };
  for (const id of reads.keys()) visit(id, []);
  return { order: [...done], cycles };
}
