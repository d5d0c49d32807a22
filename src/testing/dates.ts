/** Which partition a written row is of. */
import { Calendar } from '../calendar/calendar.js';
import { isDay, type Day } from '../calendar/day.js';
import { usageError } from '../common/errors.js';
import { toJson } from '../common/json.js';
import { sameName } from '../model/column-type.js';
import type { Table } from '../model/pipeline.js';
import type { PartitionKey } from '../plan/state.js';
import type { WrittenRow } from './values.js';

/** The table's partition that holds a day: for a monthly table, that of the day's month. */
export function partitionKeyFor(table: Table, day: Day): PartitionKey {
  return table.dated ? new Calendar(table.cadence).dateUpTo(day) : 'whole';
}

/** Rows by partition, without their date column. With no rows at all, the partition under test is there and empty. */
export function byPartition(table: Table, rows: readonly WrittenRow[], date: Day): Map<PartitionKey, WrittenRow[]> {
  const isDate = (key: string): boolean =>
    table.dateColumn !== undefined && (sameName(key, 'info_date') || sameName(key, table.dateColumn.name));
  const keys = new Map<PartitionKey, WrittenRow[]>(rows.length === 0 ? [[partitionKeyFor(table, date), []]] : []);
  for (const row of rows) {
    const entries = Object.entries(row);
    const named = entries.find(([key]) => isDate(key))?.[1];
    if (named !== undefined && !(typeof named === 'string' && isDay(named)))
      throw usageError(`${table.name}: ${toJson(named)} is not a date.`, 'Write it as yyyy-MM-dd.');
    const key = named ?? partitionKeyFor(table, date);
    const rest = Object.fromEntries(entries.filter(([key]) => !isDate(key)));
    if (keys.get(key)?.push(rest) === undefined) keys.set(key, [rest]);
  }
  return keys;
}
