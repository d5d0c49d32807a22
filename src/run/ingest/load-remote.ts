/** Loads one date from a database, topic or module. The ledger records what was read as if it were one file. */
import { randomId } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { count } from '../../common/words.js';
import { isIncremental, isUndated, type RemoteSource } from '../../model/remote-source.js';
import type { Table } from '../../model/pipeline.js';
import type { Draft } from '../../lake/draft.js';
import { partName } from '../../lake/layout.js';
import { resumesFrom } from '../../plan/remote-dates.js';
import { dateOf, type LoadedFile, type Partition } from '../../plan/state.js';
import { addedValues, withConstants } from '../../sources/records/added-columns.js';
import { typedRecords } from '../../sources/formats/parquet/read.js';
import { withRemote } from '../../sources/remotes.js';
import { CannotCarry } from './gone-files.js';
import { occasionOf } from './read-file.js';
import type { LoadedFiles, SourceParts } from './source-parts.js';
import { LostRace, type TaskContext } from '../task.js';

/** The source has nothing for the date, which is to wait for it. */
export class NoData extends Error {}

/** Once a later date goes on from a date's position, that must not move, or both would load the same rows. */
async function close({ id }: Table, partition: Partition, { workspace, state }: TaskContext): Promise<void> {
  if (partition.closed) return;
  const closed = await workspace.ledger.commit({ job: id, partition: { ...partition, closed: true } });
  if (!closed) throw new LostRace();
  state.partitions.set(partition.slot, closed);
}

function checkEnough({ name, minRows = 0, onNoData }: RemoteSource, rows: number): void {
  if (rows >= minRows && (rows > 0 || onNoData !== 'fail')) return;
  throw new HeadraceError('TOO_FEW_ROWS', {
    message: `${name} has ${count(rows, 'row')} for it, and ${minRows > 0 ? `minRows is ${minRows}` : 'onNoData is fail'}.`,
    hint: 'What was loaded is kept. Check the source, or declare the date empty with "headrace skip".',
  });
}

export async function loadRemote(
  table: Table,
  source: RemoteSource,
  context: TaskContext,
  draft: Draft,
  parts: SourceParts,
): Promise<LoadedFiles> {
  const { build, workspace, scratch, state } = context;
  const { slot, version } = build.partition;
  const earlier = version?.basis.files ?? [];
  const asItWas = async (): Promise<LoadedFiles> => {
    if (version?.adopted) throw new CannotCarry([version.adopted.from], 'its rows were adopted');
    for (const file of earlier) await parts.keep(file);
    if (earlier[0]?.position?.remembers) draft.link(partName.memory, `${version?.folder}/${partName.memory}`);
    if (parts.lacksRows && !table.write) throw new CannotCarry([source.name], 'only the result was kept');
    return parts.finish();
  };
  if (build.basis.files.length === 0) return asItWas();

  const incremental = isIncremental(source);
  const forced = build.causes.some(({ kind }) => kind === 'forced');
  // A position that runs on from date to date cannot be taken back for one of them.
  const startsOver = incremental && forced && !(table.dated && isUndated(source));
  const resumed = startsOver ? undefined : resumesFrom(source, state.partitions, slot);
  if (resumed && resumed.slot !== slot) await close(table, resumed, context);
  const after = resumed?.version?.basis.files[0]?.position;
  const memory = after?.remembers
    ? await workspace.lake.fetch(`${resumed?.version?.folder}/${partName.memory}`, scratch)
    : undefined;

  const remoteContext = { ...workspace, ...context, timezone: table.timezone };
  const fetched = await withRemote(source, remoteContext, (remote) =>
    remote.load({ date: dateOf(slot), after }, memory),
  );
  const { stamp } = fetched;
  const values = addedValues(table.columns, source.name, '', occasionOf(table, context));
  const file = await parts.read(
    { path: source.name, stamp, hash: incremental ? randomId() : stamp, part: 0 },
    withConstants(source.name, typedRecords(fetched.rows), values),
    source,
  );
  const rows = file.rows + file.rejected;
  if (!incremental || !version) checkEnough(source, rows);
  if (rows === 0 && !version && source.onNoData === 'wait') throw new NoData();
  const emptied = !incremental && rows === 0 && (earlier[0]?.rows ?? version?.rows ?? 0) > 0;
  if (emptied && !(forced && source.onNoData === 'empty')) {
    context.log('warn', `${source.name} has no rows any more, so those that were loaded are kept.`);
    parts.forget();
    return asItWas();
  }

  const taken = earlier[0]?.position?.rows ?? 0;
  if (startsOver && rows < taken)
    throw new CannotCarry([`Some of what was loaded from ${source.name}`], 'it cannot be read again');
  if (fetched.memory) await draft.adopt(partName.memory, fetched.memory);
  const position: LoadedFile['position'] = fetched.position && {
    ...fetched.position,
    remembers: fetched.memory === undefined ? undefined : true,
    rows: rows + (startsOver ? 0 : taken),
  };
  parts.amend(file, { position, whole: true });
  return { ...(await parts.finish()), startsOver };
}
