/** Columns that are not in the file: from its path or heading, from Hive's folders, constants and audit values. */
import { unescape } from 'node:querystring';
import { literal } from '../../common/sql.js';
import { findByName } from '../../model/column-type.js';
import type { Added, DeclaredColumn } from '../../model/declared-column.js';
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
  if (!('pattern' in added))
    return added.kind === 'file' ? path : column.type === 'date' ? occasion.day : occasion[added.kind];
  const match = new RegExp(added.pattern, 'm').exec(added.kind === 'path' ? path : heading);
  if (match || column.optional) return match?.[1] ?? null;
  const hint = 'Correct the pattern or read.skipLines, or declare the column with optional: true.';
  throw badFile(path, `has nothing in its ${added.kind} that matches ${added.pattern}, for ${column.name}`, hint);
}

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

/** The folders of the form `key=value`, less those that the file holds as columns anyway. */
export function hiveValues(path: string, { columns }: Records): Constant[] {
  return [...path.matchAll(/([^/=]+)=([^/]*)\//g)]
    .map(([, key = '', value = '']): Constant => [
      unescape(key),
      value === '__HIVE_DEFAULT_PARTITION__' ? null : unescape(value),
    ])
    .filter(([name]) => !findByName(columns, name));
}

export function withConstants(file: string, records: Records, constants: readonly Constant[]): Records {
  const { columns, quick } = records;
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
    quick: quick && extended(quick),
    careful: async () => extended(await records.careful()),
  };
}
