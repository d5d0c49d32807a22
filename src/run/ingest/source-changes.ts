/** Tells a real change of a table's files from one that only looks like it. */
import type { Build } from '../../plan/decision.js';
import type { Basis, SeenFile } from '../../plan/state.js';
import type { FetchTools } from '../../sources/file-set.js';
import type { Source } from './source.js';

/** A basis whose files have their hashes, so that one which is only touched later can be told from one that changes. */
export async function withHashes(source: Source | undefined, basis: Basis, tools: FetchTools): Promise<Basis> {
  const files: SeenFile[] = [];
  for (const file of basis.files) files.push({ ...file, hash: await source?.contentHash(file, tools) });
  return { ...basis, files };
}

/**
 * A rollback holds until the source changes, and a file that was only touched or renamed has not. If that is all that has
 * happened to a partition that is rolled back, this returns what it has now seen.
 */
export async function onlyTouched(
  source: Source | undefined,
  build: Build,
  tools: FetchTools,
): Promise<Basis | undefined> {
  const { partition, causes, basis } = build;
  const { seen, version } = partition;
  const mayBeTouched = causes.every(({ kind }) => kind === 'file');
  if (!source || !seen || !version || !mayBeTouched) return undefined;
  const unmatched = new Set(seen.files);
  const files: SeenFile[] = [];
  for (const file of basis.files) {
    let same: SeenFile | undefined;
    const ownFirst = [...unmatched].sort((a, b) => Number(b.path === file.path) - Number(a.path === file.path));
    for (const other of ownFirst) same ??= (await source.isSame(file, other, tools)) ? other : undefined;
    if (!same) return undefined;
    unmatched.delete(same);
    files.push({ ...file, hash: same.hash });
  }
  const hasLostFile = causes.some((cause) => cause.kind === 'file' && cause.change === 'removed') && unmatched.size > 0;
  return hasLostFile ? undefined : { ...basis, files };
}
