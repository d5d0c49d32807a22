/** Where the manual lets a lake differ from a fresh one. Each allowance covers a job and all that is built from it. */
import { accumulates, lineageOf } from './definition.js';
import type { Definition } from './history.js';

export class Allowances {
  /** The dates of each table that `clean` has expired. */
  readonly expired = new Map<string, Set<string>>();
  /** The dates of each table that are rolled back. */
  readonly rolledBack = new Map<string, Set<string>>();
  /** Jobs that may lack rows for good, because they were built after `retain` had given those rows up. */
  readonly shrunk = new Set<string>();
  /** Jobs whose rows may be those of an earlier time, such as an expired date that an edit no longer reaches. */
  readonly behind = new Set<string>();
  /** Jobs that have been edited. */
  readonly edited = new Set<string>();

  expiredOf(table: string): ReadonlySet<string> {
    return this.expired.get(table) ?? new Set();
  }

  readsExpired(definition: Definition, job: string): boolean {
    return [...lineageOf(definition, job)].some((name) => this.expiredOf(name).size > 0);
  }

  /** Call this when a table's definition or files change. Expired dates that were built from it do not follow. */
  noteChange(definition: Definition, changed: string, reaches: (table: string) => boolean = () => true): void {
    for (const [table, dates] of this.expired)
      if (dates.size > 0 && reaches(table) && lineageOf(definition, table).has(changed)) this.behind.add(table);
  }

  /** A plain whole table has only the dates that are left, from its next build on. */
  noteShrinking(definition: Definition): void {
    for (const [name, table] of Object.entries(definition.tables))
      if (table.dated === false && !accumulates(table) && this.readsExpired(definition, name)) this.shrunk.add(name);
  }

  mayLackRows(definition: Definition, job: string): boolean {
    return [...lineageOf(definition, job)].some((name) => this.shrunk.has(name) || this.rolledBack.get(name)?.size);
  }

  mayDiffer(definition: Definition, job: string): boolean {
    return this.mayLackRows(definition, job) || [...lineageOf(definition, job)].some((name) => this.behind.has(name));
  }
}
