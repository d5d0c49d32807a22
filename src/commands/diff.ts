/** The rows by which two versions of a partition differ. */
import { usageError } from '../common/errors.js';
import { toJson } from '../common/json.js';
import { identifier } from '../common/sql.js';
import { scanFiles } from '../engines/duckdb/relation.js';
import { fetchParts } from '../engines/duckdb/scan.js';
import type { Row } from '../engines/duckdb/values.js';
import type { Job } from '../model/pipeline.js';
import { describePartitions } from '../plan/describe.js';
import { mergeColumns, schemaChanges, type SchemaChange } from '../plan/schema.js';
import type { Version } from '../plan/state.js';
import { Scratch } from '../platform/scratch.js';
import type { Workspace } from '../run/workspace.js';
import { pairRows } from './pair-rows.js';
import { partitionKeyOf } from './partition-key.js';

export interface DiffOptions {
  /** An id or number. Default: the last version before `to` that has other rows. */
  readonly from?: string;
  /** Default: the current version. */
  readonly to?: string;
  /** How many rows of each version are listed at most. */
  readonly limit: number;
}

export interface RowChange {
  readonly change: 'added' | 'removed' | 'changed';
  readonly before: Row | null;
  readonly after: Row | null;
  /** Those in which a changed row differs. */
  readonly columns: readonly string[];
}

export interface Diff {
  readonly from: string;
  readonly to: string;
  readonly columns: readonly string[];
  readonly schemaChanges: readonly SchemaChange[];
  /** Rows that only `from` has, only `to` has, and both have. A changed row counts as removed and added. */
  readonly removed: number;
  readonly added: number;
  readonly same: number;
  readonly rows: readonly RowChange[];
  /** Whether there are more differences than are listed. */
  readonly truncated: boolean;
}

export const MAX_DIFF_ROWS = 1000;

async function versionsToCompare(
  { ledger }: Workspace,
  job: Job,
  date: string | undefined,
  options: DiffOptions,
): Promise<[Version, Version]> {
  if (job.kind === 'sink' || job.transient)
    throw usageError(`${job.name} keeps no rows of its own.`, 'Compare a table that it reads.');
  const key = partitionKeyOf(job, date, 'diff');
  const history = await ledger.versions(job.id, key);
  const lacks = (what: string): never => {
    throw usageError(
      `${describePartitions(job.name, [key])} has no ${what}.`,
      history.length > 0 ? `Its versions are: ${history.map(({ id }) => id).join(', ')}.` : 'It has never been built.',
    );
  };
  const named = (name: string): Version =>
    history.find(({ id, number }) => name === id || name === String(number)) ?? lacks(`version ${name}`);

  const current = (await ledger.partition(job.id, key)).version;
  const to = options.to === undefined ? (current ?? lacks('current version')) : named(options.to);
  if (options.from !== undefined) return [named(options.from), to];
  const others = history.filter(({ content }) => content !== to.content);
  // After a rollback to the first version, the one to compare with is the one that was undone.
  return [others.findLast(({ number }) => number < to.number) ?? others.at(-1) ?? lacks('version with other rows'), to];
}

function changeOf(before: Row | undefined, after: Row | undefined): RowChange['change'] {
  if (before && after) return 'changed';
  return before ? 'removed' : 'added';
}

function changesOf(removed: readonly Row[], added: readonly Row[], names: readonly string[]): RowChange[] {
  return pairRows(removed, added, (row) => names.map((name) => toJson(row[name]))).map(({ before, after }) => ({
    change: changeOf(before, after),
    before: before ?? null,
    after: after ?? null,
    columns: before && after ? names.filter((name) => toJson(before[name]) !== toJson(after[name])) : [],
  }));
}

/** Compares two versions of a partition, row by row. */
export async function diff(
  workspace: Workspace,
  job: Job,
  date: string | undefined,
  options: DiffOptions,
): Promise<Diff> {
  const { limit } = options;
  if (!Number.isInteger(limit) || limit < 0 || limit > MAX_DIFF_ROWS)
    throw usageError(`--limit cannot be ${limit}.`, `Give a number from 0 to ${MAX_DIFF_ROWS}.`);
  const [from, to] = await versionsToCompare(workspace, job, date, options);
  const columns = mergeColumns([to.columns, from.columns]);
  const names = columns.map(({ name }) => name);
  const scratch = new Scratch();
  const scan = async (version: Version): Promise<string> =>
    scanFiles(await fetchParts(version, { lake: workspace.lake, scratch }), version.columns, columns).sql;
  try {
    const [older, newer] = [await scan(from), await scan(to)];
    return await workspace.engine.withSession({ timezone: job.timezone }, async (session) => {
      const order = names.map(identifier).join(', ') || 'all';
      const removed = await session.count(`(${older}) except all (${newer})`);
      const first = (a: string, b: string): Promise<Row[]> =>
        session.rows(`from ((${a}) except all (${b})) order by ${order} limit ${limit}`);
      const added = to.rows - from.rows + removed;
      return {
        from: from.id,
        to: to.id,
        columns: names,
        schemaChanges: schemaChanges(from.columns, to.columns),
        removed,
        added,
        same: from.rows - removed,
        rows: changesOf(
          removed > 0 ? await first(older, newer) : [],
          added > 0 ? await first(newer, older) : [],
          names,
        ),
        truncated: Math.max(removed, added) > limit,
      };
    });
  } finally {
    await scratch.remove();
  }
}
