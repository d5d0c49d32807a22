/** The two ways to change a partition by hand: `rollback` and `skip`. */
import { isDay } from '../calendar/day.js';
import { usageError } from '../common/errors.js';
import { splitId, type Job, type Table } from '../model/pipeline.js';
import { Scratch } from '../platform/scratch.js';
import type { Change, RunEntry } from '../ledger/ledger.js';
import { describeSlots } from '../plan/describe.js';
import { emptyPartition, type Basis, type Partition, type Slot, type Version } from '../plan/state.js';
import { publish } from '../run/deliver/publish.js';
import { Run } from '../run/run-context.js';
import { planJob } from '../run/run-job.js';
import { forgetFailure } from '../run/run-task.js';
import { contentHash } from '../run/ingest/source-changes.js';
import type { Workspace } from '../run/workspace.js';

/** The partition of a job that a command names. */
export function slotOf(job: Job, date: string | undefined, command: string): Slot {
  if (!job.dated && date !== undefined)
    throw usageError(`${job.name} has no dates.`, `Type: headrace ${command} ${job.name}`);
  if (!job.dated) return 'whole';
  if (date !== undefined && isDay(date)) return date;
  throw usageError(
    date === undefined ? `${job.name} has a partition for each date.` : `"${date}" is not a date.`,
    `Type: headrace ${command} ${job.name} yyyy-MM-dd`,
  );
}

/** A job's own table and its further outputs, which change together. */
function tablesOf(job: Job, command: string): Job[] {
  if (job.kind === 'sink') return [job];
  if (job.producer === undefined) return [job, ...(job.outputs ?? [])];
  const { name } = splitId(job.producer);
  throw usageError(
    `${job.name} is an output of ${name}, and changes only with it.`,
    `Type: headrace ${command} ${name}`,
  );
}

/** Commits what `change` makes of the partitions of those, starting over if a run gets in between. */
async function amend(
  workspace: Workspace,
  entry: Pick<RunEntry, 'command' | 'options'>,
  job: Job,
  slot: Slot,
  change: (own: Partition, outputs: readonly Change[], present: Basis) => Promise<[Partition, ...Change[]]>,
): Promise<{ before: Partition; after: Partition }> {
  const tables = tablesOf(job, entry.command);
  const run = new Run(workspace, {});
  for (;;) {
    const { state, planner } = await planJob(run, job, new Map());
    const before = state.partitions.get(slot) ?? emptyPartition(slot);
    if (before.expired)
      throw usageError(`${job.name} ${slot} has expired.`, 'Its rows were removed by "headrace clean".');
    const outputs = [...state.outputs].map(([id, its]) => ({
      job: id,
      partition: its.get(slot) ?? emptyPartition(slot),
    }));
    const [partition, ...others] = await change(before, outputs, planner.present(slot));
    const at = run.startedAt.toISOString();
    const changes = [{ job: job.id, partition }, ...others].map((one) => ({
      ...one,
      partition: { ...one.partition, amendedAt: at },
    }));
    const [after] = (await workspace.ledger.commitAll(changes)) ?? [];
    if (!after) continue;
    await forgetFailure(run, before.failure);
    await workspace.ledger.saveRun({
      ...entry,
      runId: run.runId,
      pipeline: job.pipeline,
      startedAt: at,
      finishedAt: at,
      status: 'succeeded',
    });
    for (const table of tables) await publish(workspace, table);
    return { before, after };
  }
}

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

/** With their hashes, a file that is only touched later can be told from one that changes. */
async function withHashes(workspace: Workspace, { source }: Table, present: Basis): Promise<Basis> {
  if (source?.type !== 'files' || source.dateColumn !== undefined) return present;
  const reading = { workspace, scratch: new Scratch(), signal: new AbortController().signal };
  try {
    const files = [];
    for (const file of present.files) files.push({ ...file, hash: await contentHash(source, file, reading) });
    return { ...present, files };
  } finally {
    await reading.scratch.remove();
  }
}

async function checkWhole({ lake }: Workspace, name: string, version: Version): Promise<Version> {
  for (const path of version.parts.map((part) => `${version.folder}/${part}`)) {
    if ((await lake.stamp(path)) !== undefined) continue;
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
): Version {
  const target =
    to === undefined
      ? history.findLast(({ number, content }) => !current || (number < current.number && content !== current.content))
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

/** Returns the version that was current, if any, and the one that now is. */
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
  const slot = slotOf(job, date, 'rollback');
  const name = describeSlots(job.name, [slot]);
  const entry = { command: 'rollback', options: { job: job.name, date, to } } as const;
  if (job.transient) throw usageError(`${job.name} is transient, and keeps no rows.`, 'Roll back what it reads.');
  const { ledger } = workspace;
  const { before, after } = await amend(workspace, entry, job, slot, async (own, outputs, present) => {
    const target = rollbackTarget(name, await ledger.versions(job.id, slot), own.version, to);
    const version = withPresentNames(await checkWhole(workspace, name, target), own.version);
    const others: Change[] = [];
    for (const {
      job: id,
      partition: { revision, versions },
    } of outputs) {
      const number = version.outputs?.[id];
      const its = number === undefined ? undefined : await ledger.version(id, slot, number);
      if (number !== undefined && !its)
        throw usageError(`The version of ${id} that goes with it has been removed.`, 'Choose another with --to.');
      others.push({
        job: id,
        partition: { slot, revision, versions, version: its && (await checkWhole(workspace, id, its)) },
      });
    }
    const seen = await withHashes(workspace, job, present);
    return [{ slot, revision: own.revision, versions: own.versions, version, seen, closed: own.closed }, ...others];
  });
  return { from: before.version, to: after.version as Version };
}

export async function skip(workspace: Workspace, job: Job, date: string): Promise<void> {
  if (!job.dated)
    throw usageError(`${job.name} has no dates to skip.`, 'To let a table do without it, make that input optional.');
  const slot = slotOf(job, date, 'skip');
  await amend(
    workspace,
    { command: 'skip', options: { job: job.name, date } },
    job,
    slot,
    async ({ revision, versions, version, failure, seen, sending }, outputs, present) => {
      if (version) {
        throw usageError(
          `${job.name} ${date} is built, and skipping it would hide its rows.`,
          'To empty it, deliver an empty file. To undo a build, use "headrace rollback".',
        );
      }
      // A file that has failed is set aside. One that was never tried is data that has arrived, and overrides the skip.
      const files = failure ? present.files : (seen?.files ?? []);
      const skipped = { by: 'user' } as const;
      return [
        { slot, revision, versions, sending, skipped, seen: { ...present, files } },
        ...outputs.map((output) => ({ ...output, partition: { ...output.partition, skipped } })),
      ];
    },
  );
}
