/** What the code of a sink is given, and must provide. */
import type { Day } from '../calendar/day.js';
import { HeadraceError } from '../common/errors.js';
import { suggest } from '../common/words.js';
import type { Relation } from '../engines/duckdb/relation.js';
import { findByName, type Column } from '../model/column-type.js';
import type { FileNameValues } from '../model/file-name.js';
import type { DateColumn } from '../model/pipeline.js';
import type { Secrets } from '../secrets/secrets.js';
import type { Storage } from '../storage/storage.js';
import type { StepContext } from '../transforms/step.js';

export interface Delivery extends FileNameValues, Omit<StepContext, 'previous' | 'columns'> {
  readonly relation: Relation;
  readonly rows: number;
  /** The table's dates that the rows come from, and the column in which it holds them. */
  readonly dates: readonly Day[];
  readonly dateColumn?: DateColumn;
  readonly timezone: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly requirements?: string;
  readonly clock: () => Date;
  readonly secrets: Secrets;
  readonly storageAt: (location: string) => Storage;
}

/** Sends all of a delivery or none of it, and says where it went. The same one may be sent again after a crash. */
export type Send<Target> = (target: Target, delivery: Delivery) => Promise<string>;

/** The column that the sink's `setting` names. */
export function namedColumn({ columns }: Relation, name: string, setting: string): Column {
  const column = findByName(columns, name);
  if (column) return column;
  throw new HeadraceError('MISSING_COLUMN', {
    message: `${setting} names "${name}", which is not among the columns that the sink sends.`,
    hint: suggest(
      name,
      columns.map((known) => known.name),
    ),
  });
}
