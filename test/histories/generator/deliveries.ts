/** The record of everything that was delivered to one table, from which a fresh lake is built. */
import { isDeepStrictEqual } from 'node:util';
import { accumulates } from './definition.js';
import { FIRST_TRACER, WHOLE, type Job } from './history.js';

/** What one content of a file held for one date. */
interface Batch {
  readonly lines: readonly string[];
  /** Batches count in the order of the runs that loaded them, and within a run in the order of their files' names. */
  readonly order: number;
}

interface File {
  /** It is undefined once the file has left the landing folder. */
  lines?: readonly string[];
  /** Whether a run has looked at this content. */
  isSeen?: boolean;
  /** The batches that count, by date. Only an append or a merge has several for one date. */
  loaded: Map<string, Batch[]>;
}

/** The lines of a file by their dates, each with the header. A date column is the last of its file. */
export function byDate(name: string, lines: readonly string[]): Map<string, string[]> {
  const [header = '', ...rows] = lines;
  if (!header.endsWith(',day')) {
    const date = /(\d{4})(\d\d)(\d\d)/.exec(name)?.slice(1).join('-');
    return new Map([[date ?? WHOLE, [...lines]]]);
  }
  const dateOf = (row: string): string => row.split(',').at(-1) ?? '';
  return new Map(rows.map(dateOf).map((date) => [date, [header, ...rows.filter((row) => dateOf(row) === date)]]));
}

export class Deliveries {
  private files = new Map<string, File>();
  private batches = 0;
  /** The header of each date that has ever been loaded. Such a date stays, with no rows, when its files are taken back. */
  private headers = new Map<string, string>();

  knows(name: string): boolean {
    return this.files.has(name);
  }

  /** Whether the file is in the landing folder, and a run has loaded all that it holds. */
  isLoaded(name: string): boolean {
    const { lines, loaded, isSeen } = this.files.get(name) ?? {};
    if (!lines || !isSeen) return false;
    return [...byDate(name, lines)].every(([date, rows]) => isDeepStrictEqual(loaded?.get(date)?.at(-1)?.lines, rows));
  }

  deliver(name: string, lines: readonly string[]): void {
    this.files.set(name, { lines, loaded: this.files.get(name)?.loaded ?? new Map() });
  }

  rename(name: string, to: string): void {
    this.files.set(to, this.files.get(name) as File);
    this.files.delete(name);
  }

  /** Notes the files that have been lost or archived. */
  keepOnly(isPresent: (name: string) => boolean): void {
    for (const [name, file] of this.files) if (!isPresent(name)) file.lines = undefined;
  }

  /** Takes in what the landing folder holds for the dates that a run `loads`. It returns the dates that changed. */
  load(table: Job, loads: (date: string) => boolean): Set<string> {
    const changed = new Set<string>();
    for (const [name, { lines, loaded }] of [...this.files].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const held = lines ? byDate(name, lines) : new Map<string, string[]>();
      const deletes = (lines ? table.vanishedDates : table.onRemoved) === 'delete' || table.onRemoved === 'delete';
      for (const date of loaded.keys()) if (deletes && !held.has(date) && loads(date)) loaded.delete(date);
      for (const [date, rows] of held) {
        const earlier = loaded.get(date) ?? [];
        if (!loads(date) || isDeepStrictEqual(earlier.at(-1)?.lines, rows)) continue;
        loaded.set(date, [...(accumulates(table) ? earlier : []), { lines: rows, order: this.batches++ }]);
        this.headers.set(date, rows[0] ?? '');
        changed.add(date);
      }
    }
    for (const file of this.files.values()) file.isSeen = true;
    return changed;
  }

  /** The record as it will be once a run has loaded these dates. */
  afterLoading(table: Job, loads: (date: string) => boolean): Deliveries {
    const { files, batches, headers } = this;
    const next = new Deliveries();
    Object.assign(next, structuredClone({ files, batches, headers }));
    next.load(table, loads);
    return next;
  }

  /** The batches that no file holds any more, so that the lake has their only copy. */
  gone(): (Batch & { date: string })[] {
    return [...this.files].flatMap(([name, { lines, loaded }]) => {
      const held = lines && byDate(name, lines);
      const all = [...loaded].flatMap(([date, batches]) => batches.map((batch) => ({ ...batch, date })));
      return all.filter((batch) => !isDeepStrictEqual(held?.get(batch.date), batch.lines));
    });
  }

  /** The ids of the tracers that were loaded for these dates, or else of those whose files have gone. */
  tracers(dates?: ReadonlySet<string>): string[] {
    const loaded = [...this.files.values()].flatMap((file) => [...file.loaded]);
    const batches = dates ? loaded.filter(([date]) => dates.has(date)).flatMap(([, some]) => some) : this.gone();
    const ids = batches.flatMap(({ lines }) => lines.map((line) => line.split(',')[0] ?? ''));
    return ids.filter((id) => Number(id) >= FIRST_TRACER);
  }

  /** The dates that had rows and have no file left. */
  emptied(): string[] {
    return [...this.headers.keys()].filter((date) => ![...this.files.values()].some(({ loaded }) => loaded.has(date)));
  }

  /** Files that give a fresh lake all that counts. Their names sort in the order of the batches. */
  replay(table: Job): Record<string, readonly string[]> {
    const nameOf = (date: string, order: number): string =>
      (table.files ?? '').replace('{yyyyMMdd}', date.replaceAll('-', '')).replace('*', String(order).padStart(3, '0'));
    const loaded = [...this.files.values()].flatMap((file) => [...file.loaded]);
    const files = loaded.flatMap(([date, batches]) => batches.map(({ lines, order }) => [nameOf(date, order), lines]));
    if (table.dateColumn) {
      const rows = loaded.flatMap(([, batches]) => batches.flatMap(({ lines }) => lines.slice(1)));
      return rows.length > 0 ? { [nameOf('', 0)]: [...[...this.headers.values()].slice(0, 1), ...rows] } : {};
    }
    const empty = this.emptied().map((date) => [nameOf(date, 999), [this.headers.get(date)]]);
    return Object.fromEntries([...files, ...empty]) as Record<string, readonly string[]>;
  }
}
