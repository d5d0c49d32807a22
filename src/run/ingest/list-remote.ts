/** Gives a database, topic or module a listing like that of files: on each date, one entry whose stamp follows the rows. */
import { isIncremental, isUndated, type RemoteSource } from '../../model/remote-source.js';
import type { Outline, Table } from '../../model/pipeline.js';
import { Scratch } from '../../platform/scratch.js';
import { describeSlots } from '../../plan/describe.js';
import type { Listing } from '../../plan/planner.js';
import { remoteLooks, resumesFrom } from '../../plan/remote-dates.js';
import { Scope } from '../../plan/scope.js';
import { dateOf, type Partitions, type SeenFile, type Slot } from '../../plan/state.js';
import type { Check, Wanted } from '../../sources/remote.js';
import { withRemote } from '../../sources/remotes.js';
import { requestFor } from '../options.js';
import type { Run } from '../run-context.js';

/** The stamp of rows that nobody has asked about. It differs from every real one. */
const UNKNOWN = '?';

async function checkAll(
  run: Run,
  table: Table,
  source: RemoteSource,
  all: readonly Wanted[],
): Promise<(Check | undefined)[]> {
  const { workspace, workers } = run;
  const { timezone, timeoutMs } = table;
  const signal = AbortSignal.any([run.signal, ...(timeoutMs ? [AbortSignal.timeout(timeoutMs)] : [])]);
  const log = (level: 'warn' | 'debug' | 'info' | 'error', message: string): void =>
    run.log(table, undefined, level, message);
  const scratch = new Scratch();
  try {
    return await workspace.engine.withSession({ timezone, signal }, (session) =>
      withRemote(source, { ...workspace, session, scratch, signal, timezone, workers, log }, async (remote) => {
        const checks = [];
        for (const wanted of all) checks.push(await remote.check(wanted));
        return checks;
      }),
    );
  } finally {
    await scratch.remove();
  }
}

/** Unless it `asks`, the source is taken to be as it was last seen. */
export async function listRemote(
  run: Run,
  table: Table,
  source: RemoteSource,
  { partitions, outline }: { partitions: Partitions; outline?: Outline },
  asks: boolean,
): Promise<{ listing: Listing; notes: string[] }> {
  const request = requestFor(table, run.options, run.startedAt);
  const looks = remoteLooks(table, source, request, partitions, outline);
  // After a rollback the source is watched from where it was last seen, and loaded from where the version stands.
  const resumed = (slot: Slot): SeenFile | undefined => {
    const { seen, version } = resumesFrom(source, partitions, slot) ?? {};
    return (seen ?? version?.basis)?.files[0];
  };
  const asked = asks ? [...looks].flatMap(([slot, look]) => (look === 'check' ? slot : [])) : [];
  const wanted = asked.map((slot) => ({ date: dateOf(slot), after: resumed(slot)?.position }));
  const answers = asked.length > 0 ? await checkAll(run, table, source, wanted) : [];
  const checks = new Map(asked.map((slot, i) => [slot, answers[i]]));

  const listing = new Map<Slot, SeenFile[]>();
  const emptied: Slot[] = [];
  const scope = new Scope(table, request, partitions);
  for (const slot of looks.keys()) {
    const { version, seen, noData, skipped } = partitions.get(slot) ?? {};
    const check = checks.get(slot);
    const [last] = (seen ?? version?.basis)?.files ?? [];
    let stamp = check?.stamp ?? last?.stamp ?? (version ? undefined : UNKNOWN);
    const nothingNew = check?.isEmpty ?? (!asks && noData);
    const caughtUp = !version && check && resumed(slot)?.stamp === check.stamp;
    if (nothingNew || caughtUp) {
      const hadRows = version && !isIncremental(source) && (version.basis.files[0]?.rows ?? version.rows) > 0;
      const matters = version
        ? hadRows &&
          (source.minRows !== undefined ||
            source.onNoData === 'fail' ||
            (source.onNoData === 'empty' && scope.forces(slot)))
        : !skipped && (source.minRows !== undefined || source.onNoData !== 'wait');
      if (hadRows && !matters) emptied.push(slot);
      if (!matters) stamp = hadRows || !version ? undefined : last?.stamp;
    }
    if (stamp !== undefined) listing.set(slot, [{ path: source.name, stamp, position: last?.position }]);
  }

  const notes =
    emptied.length > 0
      ? [`${describeSlots(table.name, emptied)}: the source has no rows any more, so those that were loaded are kept.`]
      : [];
  if (
    table.dated &&
    isUndated(source) &&
    looks.size === 0 &&
    !partitions.get(scope.current)?.version &&
    scope.current !== scope.present
  )
    notes.push(
      `${table.name}: the source has only its present rows, so they are stored under ${scope.current} only with --force.`,
    );
  return { listing, notes };
}
