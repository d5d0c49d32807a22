/** One input as the planner sees it: what a task's window holds, and whether that is enough. */
import { Calendar } from '../calendar/calendar.js';
import { earliest, latest, type Day } from '../calendar/day.js';
import { evaluateDay } from '../calendar/expression.js';
import { windowVariables } from '../calendar/template.js';
import { isMentioned, type Mentions } from '../model/mentions.js';
import type { Input, TableSummary } from '../model/pipeline.js';
import { mergeColumns } from './schema.js';
import {
  currentVersions,
  dateOf,
  isDate,
  isSettled,
  type Cause,
  type InputRead,
  type PartitionKey,
  type Partitions,
} from './state.js';

/** What this run has found out about a partition that the ledger does not show. */
export type ExpectedOutcome = 'planned' | 'failed' | 'outdated';

export interface InputState {
  /** It is absent if the table's job has never run. */
  readonly summary?: TableSummary;
  readonly partitions: Partitions;
  readonly expectedOutcomes: ReadonlyMap<PartitionKey, ExpectedOutcome>;
}

interface Readiness {
  readonly ready: boolean;
  /** The partitions that it waits for, if they can be named. */
  readonly missing: readonly PartitionKey[];
  /** The failed partitions that it cannot do without. */
  readonly failed: readonly PartitionKey[];
}

export interface Window extends Readiness {
  readonly input: Input;
  readonly read: InputRead;
  /** Whether any of its partitions has, or tried to get, rows. */
  readonly hasData: boolean;
  /** The partitions that it would read, but whose rows have expired. */
  readonly expired: readonly PartitionKey[];
  /** The partitions within it that are outdated or have failed. */
  readonly amiss: readonly PartitionKey[];
}

const READY: Readiness = { ready: true, missing: [], failed: [] };

/** The content of a partition that is yet to be built, which differs from every real one. */
const PLANNED = '?';

/** The position of the first key that passes a test which, once passed, all later ones pass. */
function bisect(keys: readonly PartitionKey[], passes: (key: PartitionKey) => boolean): number {
  let [low, high] = [0, keys.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(keys[middle] as PartitionKey)) high = middle;
    else low = middle + 1;
  }
  return low;
}

function between(keys: readonly PartitionKey[], from: Day | undefined, to: Day | undefined): PartitionKey[] {
  const start = from === undefined ? 0 : bisect(keys, (key) => key >= from);
  return keys.slice(start, to === undefined ? keys.length : bisect(keys, (key) => key > to));
}

function insert(keys: PartitionKey[], key: PartitionKey): void {
  const at = bisect(keys, (other) => other >= key);
  if (keys[at] !== key) keys.splice(at, 0, key);
}

/** The types of a table's columns that are among these mentions. One that is being changed has no type to compare yet. */
export function namedTypes(partitions: Partitions, dated: boolean, mentions: Mentions): Record<string, string> {
  const columns = mergeColumns(currentVersions(partitions, dated).map(([, version]) => version.columns));
  const named = columns.filter(({ name, conflicted }) => !conflicted && isMentioned(mentions, name));
  return Object.fromEntries(named.map(({ name, type }) => [name.toLowerCase(), type]));
}

/** Whether a difference in one partition is the input's doing. Where the window was redefined, it is the definition's. */
function isComparable(key: PartitionKey, now: InputRead, before: InputRead): boolean {
  const covers = ({ from, to }: InputRead): boolean => (!from || key >= from) && (!to || key <= to);
  if (!covers(now) || !covers(before)) return false;
  if (now.latest !== before.latest) return key in now.contents && key in before.contents;
  // The latest partition that was read has not been removed, but followed by a newer one.
  const isSuperseded = now.latest && !(key in now.contents) && Object.keys(now.contents).some((other) => other > key);
  return !isSuperseded;
}

function changeBetween(was: string | undefined, is: string | undefined): 'added' | 'removed' | 'changed' {
  if (was === undefined) return 'added';
  return is === undefined ? 'removed' : 'changed';
}

/** One input of a job, through which each of its tasks has a window. */
export class InputView {
  private readonly calendar?: Calendar;
  /** Every partition that is built, planned or failed, in order. */
  readonly keys: PartitionKey[];
  /** The types of the input's columns that the job names. */
  readonly types?: InputRead['types'];
  /** Every partition that is outdated or has failed, in order. */
  private readonly amiss: PartitionKey[];
  private readonly expectedOutcomes: Map<PartitionKey, ExpectedOutcome>;

  constructor(
    readonly input: Input,
    readonly state: InputState,
    private readonly isOwnTable: boolean,
    mentions?: Mentions,
  ) {
    this.calendar = state.summary && new Calendar(state.summary.cadence);
    this.expectedOutcomes = new Map(state.expectedOutcomes);
    const expected = [...state.expectedOutcomes];
    const amiss = new Set([...(isOwnTable ? [] : (state.summary?.outdated ?? [])), ...state.expectedOutcomes.keys()]);
    const isOfKind = (key: PartitionKey): boolean => isDate(key) === input.dated;
    this.amiss = [...amiss].filter((key) => isOfKind(key) && state.expectedOutcomes.get(key) !== 'planned').sort();
    this.types = mentions && namedTypes(state.partitions, input.dated, mentions);
    const keys = new Set(expected.flatMap(([key, outcome]) => (outcome === 'outdated' ? [] : key)));
    for (const { key, version, expired } of state.partitions.values()) if (version ?? expired?.content) keys.add(key);
    this.keys = [...keys].filter(isOfKind).sort();
  }

  /** Takes in a decision about one of the input's partitions, for a job that reads its own table. */
  expect(key: PartitionKey, expectedOutcome: ExpectedOutcome): void {
    if (expectedOutcome !== 'outdated') insert(this.keys, key);
    if (expectedOutcome !== 'planned') insert(this.amiss, key);
    this.expectedOutcomes.set(key, expectedOutcome);
  }

  /** The first and last date of a partition's window. An end that is absent is open. */
  bounds(key: PartitionKey): { from?: Day; to?: Day } {
    const variables = windowVariables(dateOf(key));
    const { from, to } = this.input;
    return {
      from: from === undefined ? undefined : evaluateDay(from, variables),
      to: to === undefined ? undefined : evaluateDay(to, variables),
    };
  }

  /** What the task of one partition would see of the input. */
  window(key: PartitionKey): Window {
    const { input } = this;
    const { from, to } = this.bounds(key);
    const within = between(this.keys, from, to);

    const failed = within.filter((other) => this.expectedOutcomes.get(other) === 'failed');
    let present = within.filter((other) => this.contentOf(other) !== undefined);
    if (input.latest) present = present.slice(-1);
    const contents: Partial<Record<PartitionKey, string>> = {};
    for (const other of present) contents[other] = this.contentOf(other);
    const read = { from, to, latest: input.latest || undefined, contents, types: this.types };
    return {
      input,
      read,
      hasData: within.length > 0,
      expired: present.filter((other) => this.hasExpired(other)),
      amiss: between(this.amiss, (input.latest && dateOf(present[0] ?? 'whole')) || from, to),
      ...this.readiness(read, present, failed),
    };
  }

  /** The differences between a window and what was read of it before. */
  changes(now: InputRead, before: InputRead): Cause[] {
    const causes: Cause[] = [];
    for (const key of Object.keys({ ...before.contents, ...now.contents }).sort() as PartitionKey[]) {
      const [was, is] = [before.contents[key], now.contents[key]];
      if (was === is || !isComparable(key, now, before)) continue;
      const partition = this.state.partitions.get(key);
      const wasUndercover = is !== PLANNED && partition?.standsFor?.includes(was ?? '');
      if (wasUndercover) continue;
      const version = is === PLANNED ? undefined : partition?.version?.number;
      causes.push({ kind: 'input', table: this.input.table, key, change: changeBetween(was, is), version });
    }
    for (const [column, to] of Object.entries(now.types ?? {})) {
      const from = before.types?.[column] ?? to;
      if (from !== to) causes.push({ kind: 'retyped', table: this.input.table, column, from, to });
    }
    return causes;
  }

  /** Says what is the matter with one of a window's `amiss` partitions. */
  trouble(key: PartitionKey): Cause {
    const hasFailed = this.expectedOutcomes.get(key) === 'failed' || this.state.partitions.get(key)?.failure;
    return { kind: 'upstream', table: this.input.table, key, change: hasFailed ? 'failed' : 'outdated' };
  }

  private hasExpired(key: PartitionKey): boolean {
    return this.state.partitions.get(key)?.expired !== undefined && this.expectedOutcomes.get(key) !== 'planned';
  }

  private readiness(
    { from, to, contents }: InputRead,
    present: readonly PartitionKey[],
    failed: PartitionKey[],
  ): Readiness {
    const { input, state } = this;
    if (input.require === 'none') return READY;
    if (input.latest) {
      const isBeforeFirst = this.isOwnTable && to !== undefined && to < (state.summary?.first ?? to);
      const newest = present[0] ?? '';
      return { ready: present.length > 0 || isBeforeFirst, missing: [], failed: failed.filter((key) => key >= newest) };
    }
    const scheduled = this.scheduled(from, to);
    const missing = (scheduled ?? []).filter((key) => !contents[key] && !isSettled(state.partitions.get(key)));
    if (input.require === 'all') return { ready: scheduled !== undefined && missing.length === 0, missing, failed };
    const someAreSettled = scheduled !== undefined && (scheduled.length === 0 || missing.length < scheduled.length);
    return present.length > 0 || someAreSettled ? READY : { ready: false, missing, failed };
  }

  private contentOf(key: PartitionKey): string | undefined {
    const { version, expired } = this.state.partitions.get(key) ?? {};
    return this.expectedOutcomes.get(key) === 'planned' ? PLANNED : (version ?? expired)?.content;
  }

  /** The partitions that the window should hold, unless the input has not begun or the window is open. */
  private scheduled(from?: Day, to?: Day): PartitionKey[] | undefined {
    if (!this.input.dated) return ['whole'];
    const { first, end } = this.state.summary ?? {};
    if (!first || !from || !to) return undefined;
    return this.calendar?.datesBetween(latest(from, first), earliest(to, end));
  }
}
