/** Sends one date to a sink. */
import { wallClock } from '../../calendar/day.js';
import { taskVariables } from '../../calendar/template.js';
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { redact } from '../../common/redact.js';
import { count } from '../../common/words.js';
import { splitId, type Sink } from '../../model/pipeline.js';
import { viewName } from '../../engines/duckdb/session.js';
import { dateOf, type Version } from '../../plan/state.js';
import { send } from '../../sinks/kinds.js';
import { Inputs } from '../../transforms/inputs.js';
import { removesRows, shape } from '../../transforms/shaping.js';
import { LostRace, provenance, type TaskContext, type TaskResult } from '../task.js';
import { readableScans } from '../build/transient.js';

/** Another run recorded its delivery while ours was under way, so the receiver may hold either. Have it sent again. */
async function markUnsure(sink: Sink, { workspace: { ledger }, build }: TaskContext, id: string): Promise<void> {
  for (let marked; !marked;) {
    marked = await ledger.commit({
      job: sink.id,
      partition: { ...(await ledger.partition(sink.id, build.partition.slot)), sending: id },
    });
  }
}

export async function feedSink(sink: Sink, context: TaskContext): Promise<TaskResult> {
  const { workspace, session, scratch, signal, build, commit } = context;
  const { partition, basis } = build;
  const infoDate = dateOf(partition.slot);
  const scans = await readableScans(sink, context);
  const inputs = await Inputs.open(session, scans, { lake: workspace.lake, scratch });
  const [{ input, read, columns, dateColumn }] = scans as [(typeof scans)[number]];

  const all = `from ${viewName(input.names[0] ?? '')}`;
  const names = [...columns, ...(dateColumn ? [dateColumn] : [])].map(({ name }) => name);
  const sql =
    sink.shaping && columns.length > 0
      ? shape({ sql: all, names }, sink.shaping, taskVariables(infoDate, read.from, read.to)).sql
      : all;
  const relation = await inputs.relation(sql);
  const rows = await session.count(relation.sql);
  const dropped = removesRows(sink.shaping) ? (await session.count(all)) - rows : 0;

  const { target } = sink;
  if (rows < (target.minRows ?? 0)) {
    throw new HeadraceError('TOO_FEW_ROWS', {
      message: `There ${rows === 1 ? 'is' : 'are'} ${count(rows, 'row')} to send, and minRows is ${target.minRows}. Nothing was sent.`,
      hint: `Check ${splitId(input.table).name}, or lower minRows.`,
    });
  }

  // The same until it is recorded, so that a receiver can tell a repeat after a crash from a new delivery.
  const id = digest([sink.id, partition.slot, partition.versions, basis.inputs]);
  const unsent: Version = {
    id,
    content: id,
    ...provenance(context),
    rows,
    rejected: 0,
    dropped,
    basis: { ...basis, files: [] },
    columns: relation.columns,
    parts: [],
  };
  const record = (revision: number, result: TaskResult): Promise<TaskResult> =>
    commit({ slot: partition.slot, revision, versions: unsent.number, version: result.version }, result).then(
      () => result,
    );

  // Once anything may have gone out, emptiness is news too.
  const createEmpty = 'createEmpty' in target && target.createEmpty;
  if (rows === 0 && !createEmpty && (partition.version?.sentTo ?? partition.sending) === undefined) {
    return record(partition.revision, { outcome: 'skipped', version: unsent, detail: 'there are no rows to send' });
  }
  const { revision } = await commit({ ...partition, sending: id });
  const now = wallClock(workspace.now(), sink.timezone);
  const [summary] = inputs.summaries;
  const delivery = {
    tableName: splitId(input.table).name,
    deliveryId: id,
    infoDate,
    now,
    rows,
    dates: summary?.dates ?? [],
    dateColumn,
    inputs,
    timezone: sink.timezone,
    requirements: sink.requirements,
    clock: workspace.now,
    secrets: workspace.secrets,
    storageAt: workspace.storageAt,
    workers: context.workers,
    log: context.log,
    labels: context.labels,
    relation,
    session,
    scratch,
    signal,
  };
  const sentTo = redact(await send(target, delivery));
  return record(revision, { outcome: 'built', version: { ...unsent, sentTo } }).catch(async (error: unknown) => {
    if (error instanceof LostRace) await markUnsure(sink, context, id);
    throw error;
  });
}
