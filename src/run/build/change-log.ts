/** The changes that a table has taken in. They lie beside its rows, in a few parts that versions share. */
import { identifier, literal } from '../../common/sql.js';
import { scanFiles, type Relation } from '../../engines/duckdb/relation.js';
import { partName } from '../../lake/layout.js';
import type { Column } from '../../model/column-type.js';
import { sameColumns } from '../../plan/schema.js';
import type { ChangeLog, Version } from '../../plan/state.js';
import { BATCH, DELETED } from '../../transforms/changes.js';
import type { Feed } from './batches.js';
import { spill, together, type StoredRows } from './rows.js';
import type { Target } from './target.js';

/** Every version links or copies each of its parts. */
export const MAX_PARTS = 16;

export interface LogPart extends StoredRows {
  /** The least and the greatest label that it may hold. */
  readonly first: string;
  readonly last: string;
  /** Its name in the current version, if it is still as it is there. */
  readonly name?: string;
}

/** The columns of the changes of a table that has these. */
export function inLog(columns: readonly Column[]): Column[] {
  return [...columns, DELETED, BATCH];
}

/** A condition that holds for the changes of these batches. */
export function isAmong(labels: Iterable<string>): string {
  return `${identifier(BATCH.name)} in (${["''", ...[...labels].map(literal)].join(', ')})`;
}

/** The rows that meet a condition. */
export function where({ sql, columns }: Relation, condition: string): Relation {
  return { sql: `from (${sql}) where ${condition}`, columns };
}

/** The current version's changes: all, and those that stay. */
export async function openLog(
  { tools }: Target,
  { log, columns, folder }: Version,
  retracted: Feed['retracted'],
): Promise<{ all: LogPart[]; staying: LogPart[] }> {
  if (!log || retracted === 'all') return { all: [], staying: [] };
  const stored = inLog(columns.filter(({ name }) => !log.added.includes(name)));
  const all = await Promise.all(
    log.parts.map(async ({ rows, ...part }): Promise<LogPart> => {
      const files = [await tools.workspace.lake.fetch(`${folder}/${part.name}`, tools.scratch)];
      return { ...scanFiles(files, stored), files, count: rows, ...part };
    }),
  );
  const staying: LogPart[] = [];
  for (const part of all) {
    const { first, last } = part;
    const within = [...retracted].filter((label) => first <= label && label <= last);
    if (within.length === 0) staying.push(part);
    else if (first !== last)
      staying.push({ ...(await spill(where(part, `not ${isAmong(within)}`), tools)), first, last });
  }
  return { all, staying: staying.filter(({ count }) => count > 0) };
}

/** Writes the changes into the target's draft. `compact` may leave out those that can no longer matter. */
export async function storeLog(
  { tools, draft, partition }: Target,
  parts: readonly LogPart[],
  columns: readonly Column[],
  compact: (changes: Relation) => Relation,
): Promise<ChangeLog['parts']> {
  const stored = inLog(columns);
  const rewrite = async (
    some: readonly LogPart[],
    through = (changes: Relation): Relation => changes,
  ): Promise<LogPart> => {
    const labels = some.flatMap(({ first, last }) => [first, last]).sort();
    const rows = await spill(through(together(some, stored)), tools);
    return { ...rows, first: labels[0] as string, last: labels.at(-1) as string };
  };
  let kept = parts.filter(({ count }) => count > 0).sort((a, b) => b.count - a.count);
  if (kept.length > MAX_PARTS) {
    // Only a part that outweighs all smaller ones is left alone, so a change is rewritten a logarithmic number of times.
    const below = (at: number): number => kept.slice(at + 1).reduce((sum, { count }) => sum + count, 0);
    const from = kept.findIndex(({ count }, at) => at >= MAX_PARTS / 2 || count <= below(at));
    kept = [...kept.slice(0, from), await rewrite(kept.slice(from), compact)];
  }
  const entries: ChangeLog['parts'][number][] = [];
  for (const [i, given] of kept.entries()) {
    const part = sameColumns(given.columns, stored) ? given : await rewrite([given]);
    const name = partName.changes(i);
    if (part.name === undefined) await draft.adopt(name, part.files[0] as string);
    else draft.link(name, `${partition.version?.folder}/${part.name}`);
    entries.push({ name, rows: part.count, first: part.first, last: part.last });
  }
  return entries;
}
