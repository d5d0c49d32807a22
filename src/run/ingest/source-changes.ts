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
 * A rollback holds until the source changes, and a file that was only touched or copied has not. If that is all that has
 * happened to a partition that is rolled back, this returns what it has now seen.
 */
export async function onlyTouched(
  source: Source | undefined,
  build: Build,
  tools: FetchTools,
): Promise<Basis | undefined> {
  const { partition, causes, basis } = build;
  const { seen, version } = partition;
  const mayBeTouched = causes.every((cause) => cause.kind === 'file' && cause.change === 'changed');
  if (!source || !seen || !version || !mayBeTouched) return undefined;
  const files: SeenFile[] = [];
  for (const file of basis.files) {
    const { changeToken, hash } = seen.files.find(({ path }) => path === file.path) ?? {};
    const isSame = changeToken === file.changeToken || (hash && hash === (await source.contentHash(file, tools)));
    if (!isSame) return undefined;
    files.push({ ...file, hash });
  }
  return { ...basis, files };
}
