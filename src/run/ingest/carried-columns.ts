/** Works out how the stored rows of a file that has gone can stand in for that file under a changed definition. */
import { declaredNamesOf, readingOf } from '../../lake/keeping.js';
import { findByName, isInteger, parseType, type Column } from '../../model/column-type.js';
import { fileSourceOf, type Table } from '../../model/pipeline.js';
import type { LoadedFile, Version } from '../../plan/state.js';
import { looseName } from '../../sources/records/names.js';

/** A column as a version stores it, and the name under which the present definition is to be shown it. */
export interface CarriedColumn {
  readonly stored: Column;
  readonly name: string;
  /** Whether the definition that stored it had declared it. */
  readonly wasDeclared: boolean;
}

/** A stored column goes to the declared one that looks for it in the source, or else takes back the name that it had there. */
export function carriedColumns(table: Table, { source, columns, declared }: Version): CarriedColumn[] {
  const present = Object.entries(declaredNamesOf(table) ?? {});
  return (source?.columns ?? columns).map((stored) => {
    // Format 1 did not record where a column came from, so one that has kept its name is taken to be the same.
    const before = (declared ?? Object.fromEntries(present))[stored.name];
    const names = (before ?? [stored.name]).map(looseName);
    const [name = before?.[0] ?? stored.name] =
      present.find(([, from]) => from.some((one) => names.includes(looseName(one)))) ?? [];
    return { stored, name, wasDeclared: before !== undefined };
  });
}

/** Whether a column's text, read with the present type, would give what its stored values give. */
function keepsValues(table: Table, { stored, name, wasDeclared }: CarriedColumn, { rejected }: LoadedFile): boolean {
  const now = findByName(table.columns, name);
  if (!now) return !wasDeclared;
  if (now.added || now.type === stored.type || stored.type === 'null') return true;
  // The other type might have taken the rows that this one rejected.
  if (rejected > 0) return false;
  // An integer is inferred only from its plainest spelling. Any other typed value has forgotten how it was written.
  const knowsItsText = stored.type === 'string' || (!wasDeclared && isInteger(parseType(stored.type)));
  return now.type !== 'string' || knowsItsText;
}

/** Why a file's stored rows would not give what reading it again would, if they would not. */
export function whyNotAsRead(table: Table, before: Version, file: LoadedFile): string | undefined {
  if (!fileSourceOf(table)) return undefined;
  if (before.reading !== readingOf(table)) return 'it would be read differently';
  const { dateColumn } = fileSourceOf(table) ?? {};
  const isDatedAlike = before.declared === undefined || before.datedBy === dateColumn;
  if (!isDatedAlike) return 'its rows would be dated differently';
  const changed =
    file.rows + file.rejected > 0 && carriedColumns(table, before).find((column) => !keepsValues(table, column, file));
  return changed ? `${changed.stored.name} was stored as ${changed.stored.type}, and its text is not known` : undefined;
}
