/** Where a version's files lie in the lake, and what they are called. */
import type { Day } from '../calendar/day.js';
import { formatDay } from '../calendar/pattern.js';
import type { DateColumn, Table } from '../model/pipeline.js';
import type { Slot, Version } from '../plan/state.js';
import { placed } from './places.js';

export function dateValue({ format }: DateColumn, date: Day): string {
  return format === undefined ? date : formatDay(date, format);
}

/** Holds every version of the table. */
export function tableFolder({ pipeline, name, storage }: Table): string {
  return placed(storage.location, `${pipeline}/${name}`);
}

/** `<pipeline>/<table>/info_date=<date>/v=<id>`, without the date for a whole table. */
export function versionFolder(table: Table, slot: Slot, id: string): string {
  const { dateColumn } = table;
  const date =
    dateColumn && slot !== 'whole' ? `${dateColumn.name}=${encodeURIComponent(dateValue(dateColumn, slot))}/` : '';
  return `${tableFolder(table)}/${date}v=${id}`;
}

export const MANIFEST = '_version.json';

/** All are Parquet. Outside readers pass over all but the first, by their underscore or by their ending. */
export const partName = {
  rows: (part: number): string => `part-${part}.parquet`,
  rejected: (part: number): string => `_part-${part}.rejected`,
  /** A file's rows before any step, from which the table is remade when the file has gone. */
  source: (part: number): string => `_part-${part}.source`,
  quarantine: (part: number): string => `_part-${part}.quarantine`,
  /** Which rows within the overlap of an incremental source are loaded. */
  memory: '_part-0.memory',
  /** What a table that appends or merges has taken in. */
  changes: (part: number): string => `_part-${part}.changes`,
};

export function quarantineParts({ quarantine }: Version): string[] {
  return Array.from({ length: quarantine ? (quarantine.files ?? 1) : 0 }, (_, i) => partName.quarantine(i));
}
