/**
 * Makes Delta logs and the catalog follow the ledger. It comes after the commit, and whatever is cut short is made good
 * the next time.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { TableState } from '../../catalog/catalog.js';
import { digest } from '../../common/digest.js';
import { asHeadraceError } from '../../common/errors.js';
import type { Job, Table } from '../../model/pipeline.js';
import { tableFolder } from '../../lake/layout.js';
import { withLease } from '../../ledger/lease.js';
import { Records } from '../../ledger/records.js';
import { mergeColumns } from '../../plan/schema.js';
import { currentVersions, type Slot } from '../../plan/state.js';
import type { Workspace } from '../workspace.js';

/** What outside readers were last told, so that an idle run need not look. */
interface Published {
  readonly table: string;
  readonly versions: Readonly<Partial<Record<Slot, string>>>;
  /** The folder that has its Delta log, if it has one. */
  readonly delta?: string;
}

/** They may see either the old version or the new. */
const UNSURE = '?';

function recordsOf({ ledger }: Workspace, table: Table): Records<Published> {
  return new Records(ledger.store, `${table.pipeline}/published`);
}

async function stateOf({ ledger }: Workspace, table: Table): Promise<TableState> {
  const current = new Map(currentVersions(await ledger.partitions(table.id), table.dated));
  return { current, columns: mergeColumns([...current.values()].map((version) => version.columns)) };
}

function toPublished(table: Table, { columns, current }: TableState): Published {
  const { description, dateColumn, owner, metadata, comments, storage } = table;
  return {
    table: digest([columns, description, dateColumn, { owner, metadata, comments, storage }, tableFolder(table)]),
    versions: Object.fromEntries([...current].map(([slot, { id }]) => [slot, id])),
    delta: storage.format === 'delta' ? tableFolder(table) : undefined,
  };
}

function slotsOf(before: Published | undefined, after: Published): Slot[] {
  return Object.keys({ ...before?.versions, ...after.versions }) as Slot[];
}

function changedSlots(before: Published | undefined, after: Published): Slot[] {
  return slotsOf(before, after).filter((slot) => before?.versions[slot] !== after.versions[slot]);
}

async function isBehind(workspace: Workspace, table: Table): Promise<boolean> {
  const before = await recordsOf(workspace, table).get(table.name);
  if (!workspace.catalog && table.storage.format !== 'delta') return before?.delta !== undefined;
  const after = toPublished(table, await stateOf(workspace, table));
  return changedSlots(before, after).length > 0 || (before?.table ?? after.table) !== after.table;
}

async function catchUp(workspace: Workspace, table: Table): Promise<void> {
  const records = recordsOf(workspace, table);
  const before = await records.get(table.name);
  const read = async (): Promise<TableState> => {
    const state = await stateOf(workspace, table);
    const after = toPublished(table, state);
    const unsure = Object.fromEntries(changedSlots(before, after).map((slot) => [slot, UNSURE]));
    await records.set(table.name, {
      table: UNSURE,
      versions: { ...before?.versions, ...unsure },
      delta: before?.delta ?? after.delta,
    });
    return state;
  };
  const delta = (): Promise<typeof import('../../engines/delta/commit.js')> => import('../../engines/delta/commit.js');
  const state = await (table.storage.format === 'delta' ? (await delta()).commitDelta(workspace, table, read) : read());
  const after = toPublished(table, state);

  // After an attempt that was cut short, the table may have been made anew without all of its partitions.
  const slots = (before?.table === UNSURE ? slotsOf : changedSlots)(before, after);
  const changes = new Map(slots.map((slot) => [slot, state.current.get(slot)]));
  await workspace.catalog?.publish({ table, ...state, changes });
  // A log that is no longer kept up would go on showing old rows as current.
  if (before?.delta !== undefined && before.delta !== after.delta)
    await (await delta()).removeLog(workspace.lake, before.delta);
  await records.set(table.name, after);
}

export async function publish(
  workspace: Workspace,
  job: Job,
  signal: AbortSignal = new AbortController().signal,
): Promise<void> {
  if (job.kind !== 'table' || job.transient || !(await isBehind(workspace, job))) return;
  for (let attempt = 0; ; attempt++) {
    try {
      // A catalog's writes are not conditional, so two publishers could leave the older version in it.
      return await withLease(workspace.ledger.store, job.id, signal, () => catchUp(workspace, job));
    } catch (error) {
      if (!asHeadraceError(error).retryable || attempt >= job.retries) throw error;
      await sleep(250 * 2 ** attempt, undefined, { signal });
    }
  }
}
