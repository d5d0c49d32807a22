/** Columns that are not in the file: from its path or heading, constants and audit values. */
import { literal } from '../../common/sql.js';
import { findByName } from '../../model/column-type.js';
import type { Added, DeclaredColumn } from '../../model/declared-column.js';
import { UserPattern } from '../../platform/user-pattern.js';
import { badFile, type Records } from '../formats/format.js';

/** What is known of a load. */
export interface Occasion {
  readonly runId: string;
  readonly loadedAt: string;
  /** The day of `loadedAt` in the pipeline's time zone. */
  readonly day: string;
}

export type Constant = readonly [name: string, value: string | null];

function valueOf(
  column: DeclaredColumn,
  added: Added,
  path: string,
  heading: string,
  occasion: Occasion,
): string | null {
  if ('value' in added) return added.value;
  if (added.kind === 'file') return path;
  if (!('pattern' in added)) return column.type === 'date' ? occasion.day : occasion[added.kind];
  const [key, text] = added.kind === 'path' ? ['fromPath', path] : ['fromHeader', heading];
  const match = new UserPattern(`columns.${column.name}.${key}`, added.pattern, 'm').exec(text);
  if (match || column.optional) return match?.[1] ?? null;
  const hint = 'Correct the pattern or read.skipLines, or declare the column with optional: true.';
  throw badFile(path, `has nothing in its ${added.kind} that matches ${added.pattern}, for ${column.name}`, hint);
}

/** The value of each added column, for the file at `path` with `heading` above its data. */
export function addedValues(
  columns: readonly DeclaredColumn[],
  path: string,
  heading: string,
  occasion: Occasion,
): Constant[] {
  return columns.flatMap((column) =>
    column.added ? [[column.name, valueOf(column, column.added, path, heading, occasion)] as const] : [],
  );
}

/** Adds text columns that have the same value in every record. */
export function withConstants(file: string, records: Records, constants: readonly Constant[]): Records {
  const { columns, fastPath } = records;
  if (constants.length === 0 || columns.length === 0) return records;
  const [clash] = constants.find(([name]) => findByName(columns, name)) ?? [];
  if (clash !== undefined)
    throw badFile(file, `has a column "${clash}", which the table adds itself`, 'Give the added column another name.');
  const items = constants.map(
    ([, value], i) => `${value === null ? 'null' : literal(value)}::varchar as c${columns.length + i}`,
  );
  const extended = (sql: string): string => `select *, ${items.join(', ')} from (${sql})`;
  return {
    ...records,
    columns: [...columns, ...constants.map(([name]) => ({ name, type: 'string' }))],
    fastPath: fastPath && extended(fastPath),
    slowPath: async () => extended(await records.slowPath()),
  };
}
