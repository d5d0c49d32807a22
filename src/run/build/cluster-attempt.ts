/**
 * The ledger's record of what a cluster has been asked to do for one task, by which any worker can go on with it.
 * Whoever closes an errand owns its folders: nobody else may commit or remove them.
 */
import { randomId } from '../../common/digest.js';
import type { Table } from '../../model/pipeline.js';
import { Pending, type Cluster, type Errand } from '../../engines/cluster/cluster.js';
import { versionFolder } from '../../lake/layout.js';
import { Records } from '../../ledger/records.js';
import type { Slot } from '../../plan/state.js';
import { LostRace } from '../task.js';
import type { Workspace } from '../workspace.js';

interface Ticket {
  readonly slot: Slot;
  /** Of the version, and of the folder for all else. That is named like one, so that `clean` finds it after a crash. */
  readonly ids: readonly [string, string];
  /** Differs when the task has been planned otherwise. */
  readonly plan: string;
  readonly startedAt: number;
  /** How many errands for the task have failed before it. */
  readonly failures: number;
  /** By step. While one is being started, this is the time at which that began. */
  readonly handles: Readonly<Record<string, string | number | undefined>>;
  readonly closed?: 'done' | 'failed';
}

export interface Errands {
  readonly workspace: Workspace;
  readonly table: Table;
  readonly runId: string;
  readonly cluster: Cluster;
}

const LONGEST_START_MS = 180_000;

function ticketsOf({ workspace, table, runId }: Errands): Records<Ticket> {
  return new Records(workspace.ledger.store, `${table.pipeline}/errands/${runId}/${table.name}`);
}

export class OpenErrand implements Errand {
  private constructor(
    private readonly errands: Errands,
    private ticket: Ticket,
  ) {}

  /** Goes on with the task's errand if that is safe, and otherwise gives it up for a new one. */
  static async open(errands: Errands, slot: Slot, number: number, plan: string): Promise<OpenErrand> {
    const now = errands.workspace.now().getTime();
    const { before, after } = await ticketsOf(errands).update(slot, (ticket) => {
      // What was started without a handle cannot be followed, and may yet write.
      const isLost = (handle: unknown): boolean => typeof handle === 'number' && handle < now - LONGEST_START_MS;
      if (ticket?.plan === plan && !ticket.closed && !Object.values(ticket.handles).some(isLost)) return ticket;
      return {
        slot,
        ids: [`${number}-${randomId()}`, `${number}-${randomId()}`],
        plan,
        startedAt: now,
        failures: (ticket?.failures ?? 0) + Number(ticket?.closed === 'failed'),
        handles: {},
      };
    });
    if (before && before !== after && !before.closed) await new OpenErrand(errands, before).tidy(true);
    return new OpenErrand(errands, after);
  }

  /** For a job that has ended. An errand is left over if another run built its date meanwhile, or a worker gave up. */
  static async abandonAll(errands: Errands): Promise<void> {
    for (const ticket of (await ticketsOf(errands).all()).values()) {
      const errand = new OpenErrand(errands, ticket);
      if (!ticket.closed && (await errand.close('failed'))) await errand.tidy(true);
    }
  }

  get id(): string {
    return `e${this.ticket.ids[1].replace('-', '_')}`;
  }

  get versionId(): string {
    return this.ticket.ids[0];
  }

  get folder(): string {
    return versionFolder(this.errands.table, this.ticket.slot, this.ticket.ids[1]);
  }

  get failures(): number {
    return this.ticket.failures;
  }

  get ageMs(): number {
    return this.errands.workspace.now().getTime() - this.ticket.startedAt;
  }

  async once(step: string, start: () => Promise<string>): Promise<string> {
    const known = this.ticket.handles[step];
    if (typeof known === 'string') return known;
    const note = (handle: string | number | undefined, isFirst = false): Promise<boolean> =>
      this.change((ticket) =>
        isFirst && step in ticket.handles ? undefined : { ...ticket, handles: { ...ticket.handles, [step]: handle } },
      );
    // Another worker has got there first.
    if (!(await note(this.errands.workspace.now().getTime(), true))) throw new Pending(1);
    const handle = await start().catch(async (error: unknown) => {
      // Only a refusal is sure to have started nothing.
      await note(error instanceof Pending ? undefined : 0);
      throw error;
    });
    if (await note(handle)) return handle;
    await this.errands.cluster.undo(this.id, step, handle).catch(() => undefined);
    throw new LostRace();
  }

  /** Returns whether this worker was the one to close it. */
  close(how: NonNullable<Ticket['closed']>): Promise<boolean> {
    return this.change((ticket) => ({ ...ticket, closed: how }));
  }

  /** What cannot be removed now is an orphan, which nothing reads. */
  async tidy(withVersion: boolean): Promise<void> {
    const { workspace, table, cluster } = this.errands;
    const { handles, slot, ids } = this.ticket;
    await Promise.allSettled(
      Object.entries(handles).map(([step, handle]) =>
        cluster.undo(this.id, step, typeof handle === 'string' ? handle : undefined),
      ),
    );
    await Promise.allSettled(
      ids.slice(withVersion ? 0 : 1).map((id) => workspace.lake.removeFolder(versionFolder(table, slot, id))),
    );
  }

  private async change(next: (ticket: Ticket) => Ticket | undefined): Promise<boolean> {
    const { before, after } = await ticketsOf(this.errands).update(this.ticket.slot, (ticket = this.ticket) =>
      ticket.ids[0] === this.versionId && !ticket.closed ? (next(ticket) ?? ticket) : ticket,
    );
    if (before !== after) this.ticket = after;
    return before !== after;
  }
}
