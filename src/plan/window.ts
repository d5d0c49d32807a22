/** One input as the planner sees it: what a task's window holds, and whether that is enough. */
import { Calendar } from '../calendar/calendar.js';
import { earliest, latest, type Day } from '../calendar/day.js';
import { evaluateDay } from '../calendar/expression.js';
import type { Input, Outline } from '../model/pipeline.js';
import { windowVariables } from '../definition/resolve/inputs.js';
import { dateOf, isSettled, type Cause, type InputRead, type Partitions, type Slot } from './state.js';

/** What this run has found out about a partition that the ledger does not show. */
export type Prospect = 'planned' | 'failed';

export interface InputState {
  /** Absent if the table's job has never run. */
  readonly outline?: Outline;
  readonly partitions: Partitions;
  readonly prospects: ReadonlyMap<Slot, Prospect>;
}

export interface Window {
  readonly input: Input;
  readonly read: InputRead;
  /** Whether any of its partitions has, or tried to get, rows. */
  readonly hasData: boolean;
  readonly hasExpired: boolean;
  readonly ready: boolean;
  /** The partitions that it waits for, if they can be named. */
  readonly missing: readonly Slot[];
  /** The failed partitions that it cannot do without. */
  readonly failed: readonly Slot[];
}

/** The content of a partition that is yet to be built, which differs from every real one. */
const PLANNED = '?';

/** The position of the first slot that passes a test which, once passed, all later ones pass. */
function bisect(slots: readonly Slot[], passes: (slot: Slot) => boolean): number {
  let [low, high] = [0, slots.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(slots[middle] as Slot)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class InputView {
  private readonly calendar?: Calendar;
  /** Every partition that is built, planned or failed, in order. */
  readonly slots: Slot[];
  private readonly prospects: Map<Slot, Prospect>;

  constructor(
    readonly input: Input,
    readonly state: InputState,
    private readonly isOwnTable: boolean,
  ) {
    this.calendar = state.outline && new Calendar(state.outline.cadence);
    this.prospects = new Map(state.prospects);
    const slots = new Set(state.prospects.keys());
    for (const { slot, version, expired } of state.partitions.values())
      if (version ?? expired?.content) slots.add(slot);
    this.slots = [...slots].filter((slot) => (slot !== 'whole') === input.dated).sort();
  }

  /** Takes in a decision about one of the input's partitions, for a job that reads its own table. */
  expect(slot: Slot, prospect: Prospect): void {
    const at = bisect(this.slots, (other) => other >= slot);
    if (this.slots[at] !== slot) this.slots.splice(at, 0, slot);
    this.prospects.set(slot, prospect);
  }

  bounds(slot: Slot): { from?: Day; to?: Day } {
    const variables = windowVariables(dateOf(slot));
    const { from, to } = this.input;
    return {
      from: from === undefined ? undefined : evaluateDay(from, variables),
      to: to === undefined ? undefined : evaluateDay(to, variables),
    };
  }

  window(slot: Slot): Window {
    const { input, state } = this;
    const { from, to } = this.bounds(slot);
    const start = from === undefined ? 0 : bisect(this.slots, (other) => other >= from);
    const end = to === undefined ? this.slots.length : bisect(this.slots, (other) => other > to);
    const within = this.slots.slice(start, end);

    const failed = within.filter((other) => this.prospects.get(other) === 'failed');
    let present = within.filter((other) => this.contentOf(other) !== undefined);
    if (input.latest) present = present.slice(-1);
    const contents: Partial<Record<Slot, string>> = {};
    for (const other of present) contents[other] = this.contentOf(other);
    const found = {
      input,
      read: { from, to, latest: input.latest || undefined, contents },
      hasData: within.length > 0,
      hasExpired: present.some((other) => state.partitions.get(other)?.expired),
    };
    if (input.require === 'none') return { ...found, ready: true, missing: [], failed: [] };

    if (input.latest) {
      const beforeFirst = this.isOwnTable && to !== undefined && to < (state.outline?.first ?? to);
      const newest = present[0] ?? '';
      return {
        ...found,
        ready: present.length > 0 || beforeFirst,
        missing: [],
        failed: failed.filter((other) => other >= newest),
      };
    }
    const expected = this.expected(from, to);
    const missing = (expected ?? []).filter((other) => !contents[other] && !isSettled(state.partitions.get(other)));
    if (input.require === 'all')
      return { ...found, ready: expected !== undefined && missing.length === 0, missing, failed };
    const ready =
      present.length > 0 || (expected !== undefined && (expected.length === 0 || missing.length < expected.length));
    return { ...found, ready, missing: ready ? [] : missing, failed: ready ? [] : failed };
  }

  /** The differences between a window and what was read of it before. */
  changes(now: InputRead, before: InputRead): Cause[] {
    // Where the window itself was redefined, that is the definition's change. Only what both cover is compared.
    const covers = ({ from, to }: InputRead, slot: Slot): boolean => (!from || slot >= from) && (!to || slot <= to);
    const causes: Cause[] = [];
    for (const slot of Object.keys({ ...before.contents, ...now.contents }).sort() as Slot[]) {
      const [was, is] = [before.contents[slot], now.contents[slot]];
      if (now.latest !== before.latest && !(was && is)) continue;
      if (was === is || !covers(now, slot) || !covers(before, slot)) continue;
      const superseded = now.latest && is === undefined && Object.keys(now.contents).some((other) => other > slot);
      const partition = this.state.partitions.get(slot);
      if (superseded || (is !== PLANNED && partition?.standsFor?.includes(was ?? ''))) continue;
      const change = was === undefined ? 'added' : is === undefined ? 'removed' : 'changed';
      causes.push({
        kind: 'input',
        table: this.input.table,
        slot,
        change,
        version: is === PLANNED ? undefined : partition?.version?.number,
      });
    }
    return causes;
  }

  private contentOf(slot: Slot): string | undefined {
    const { version, expired } = this.state.partitions.get(slot) ?? {};
    return this.prospects.get(slot) === 'planned' ? PLANNED : (version ?? expired)?.content;
  }

  /** The partitions that the window should hold, unless the input has not begun or the window is open. */
  private expected(from?: Day, to?: Day): Slot[] | undefined {
    if (!this.input.dated) return ['whole'];
    const { first, end } = this.state.outline ?? {};
    if (!first || !from || !to) return undefined;
    return this.calendar?.datesBetween(latest(from, first), earliest(to, end));
  }
}
