/** The `rollback` command. */
import { usageError } from '../common/errors.js';
import type { Change } from '../ledger/ledger.js';
import type { Job, JobId } from '../model/pipeline.js';
import { describePartitions } from '../plan/describe.js';
import type { PartitionKey, Version } from '../plan/state.js';
import { rolledBack } from '../plan/transitions.js';
import { withScratch } from '../platform/scratch.js';
import { openSource } from '../run/ingest/load-source.js';
import { withHashes } from '../run/ingest/source-changes.js';
import { Run } from '../run/run-context.js';
import type { Workspace } from '../run/workspace.js';
import { changeByHand } from './manual-change.js';
import { partitionKeyOf } from './partition-key.js';

/** An earlier version knows its files by the names they had. Under their present ones they would seem to be others. */
function withPresentNames(version: Version, current: Version | undefined): Version {
  const taken = new Set(version.basis.files.map(({ path }) => path));
  const files = version.basis.files.map((file) => {
    const origin = file.origin ?? file.path;
    const now = current?.basis.files.find((other) => (other.origin ?? other.path) === origin);
    return !now || taken.has(now.path) ? file : { ...file, path: now.path, origin };
  });
  return { ...version, basis: { ...version.basis, files } };
}

async function checkWhole({ lake }: Workspace, name: string, version: Version): Promise<Version> {
  for (const path of version.parts.map((part) => `${version.folder}/${part}`)) {
    if ((await lake.changeToken(path)) !== undefined) continue;
    const message = `Version ${version.id} of ${name} has lost its file ${lake.url(path)}.`;
    throw usageError(message, 'Choose another version with --to.');
  }
  return version;
}

function rollbackTarget(
  name: string,
  history: readonly Version[],
  current: Version | undefined,
  to: string | undefined,
  contentOf: (version: Version) => string,
): Version {
  const target =
    to === undefined
      ? history.findLast(
          (version) => !current || (version.number < current.number && contentOf(version) !== contentOf(current)),
        )
      : history.find(({ id, number }) => [id, `v=${id}`, String(number)].includes(to));
  if (target && target.id === current?.id)
    throw usageError(`Version ${to} of ${name} is already current.`, 'Nothing was changed.');
  if (target) return target;
  const problem = to === undefined ? 'no earlier version with other rows' : `no version ${to}`;
  throw usageError(
    `${name} has ${problem}.`,
    history.length > 0 ? `Its versions are: ${history.map(({ id }) => id).join(', ')}.` : 'It has never been built.',
  );
}

/** Gives what tells a job's versions apart: their own rows, and those of the further outputs that go with them. */
async function contentsOf(
  { ledger }: Workspace,
  outputs: readonly JobId[],
  key: PartitionKey,
): Promise<(version: Version) => string> {
  const histories = await Promise.all(outputs.map((id) => ledger.versions(id, key)));
  return ({ content, outputs: numbers = {} }) =>
    [content, ...outputs.map((id, i) => histories[i]?.find(({ number }) => number === numbers[id])?.content)].join();
}

/** The version of a further output that was committed together with `version`, if the job had that output then. */
async function outputOf(
  workspace: Workspace,
  id: JobId,
  key: PartitionKey,
  version: Version,
): Promise<Version | undefined> {
  const number = version.outputs?.[id];
  if (number === undefined) return undefined;
  const found = await workspace.ledger.version(id, key, number);
  if (found) return checkWhole(workspace, id, found);
  throw usageError(`The version of ${id} that goes with it has been removed.`, 'Choose another with --to.');
}

/** Makes an earlier version current. It returns the version that was current, if any, and the one that now is. */
export async function rollback(
  workspace: Workspace,
  job: Job,
  date?: string,
  to?: string,
): Promise<{ from?: Version; to: Version }> {
  if (job.kind === 'sink')
    throw usageError(
      `${job.name} is a sink, and a delivery cannot be taken back.`,
      'Roll back its table. The next run then sends those rows.',
    );
  const key = partitionKeyOf(job, date, 'rollback');
  const name = describePartitions(job.name, [key]);
  const entry = { command: 'rollback', options: { job: job.name, date, to } } as const;
  if (job.transient) throw usageError(`${job.name} is transient, and keeps no rows.`, 'Roll back what it reads.');
  const run = new Run(workspace, {});
  const source = await openSource(job, run.toolsFor(job));
  const { before, after } = await changeByHand(run, entry, job, key, async ({ own, outputs, basis, at }) => {
    const target = rollbackTarget(
      name,
      await workspace.ledger.versions(job.id, key),
      own.version,
      to,
      await contentsOf(workspace, [...outputs.keys()], key),
    );
    const version = withPresentNames(await checkWhole(workspace, name, target), own.version);
    const changes: Change[] = [];
    for (const [id, partition] of outputs)
      changes.push({
        job: id,
        partition: rolledBack(partition, { version: await outputOf(workspace, id, key, version), at }),
      });
    const seen = await withScratch((scratch) => withHashes(source, basis, { scratch, signal: run.signal }));
    return { own: rolledBack(own, { version, seen, at }), outputs: changes };
  });
  return { from: before.version, to: after.version as Version };
}
