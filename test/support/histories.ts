/** Steps for tests that play a project's history. */
import { cpSync } from 'node:fs';
import { onTestFinished, vi } from 'vitest';
import { sandbox } from './sandbox.js';

/** Sets this process's clock to noon of a day, for `clean`, which takes no date. */
export function setToday(box, day) {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(`${day}T12:00:00Z`), shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  box.today = day;
}

/** A file in the landing folder for each day of March 2025 that is given, as `{ 1: 'id\n1' }`. */
export function march(prefix, days) {
  const name = (day) => `landing/${prefix}_202503${day.padStart(2, '0')}.csv`;
  return Object.fromEntries(Object.entries(days).map(([day, text]) => [name(day), `${text}\n`]));
}

/** The rows of a query, each with its values joined by commas. */
export async function rowsOf(box, sql) {
  return (await box.query(sql)).map((row) => Object.values(row).map(String).join(','));
}

/** Builds the present definition from the present files in a new lake, which is what any history must agree with. */
export function freshBuild(box, options) {
  const fresh = sandbox();
  cpSync(box.dir, fresh.dir, { recursive: true, filter: (path) => !path.includes('.headrace') });
  fresh.today = box.today;
  return fresh.build(options);
}

export const clean = (box, options) => box.use((project) => project.clean(options));

export const verify = (box, options) => box.use((project) => project.verify(options));

export const why = (box, table, date) => box.use((project) => project.why(table, date));

/** The files of the local ledger, which SQLite may spread over several. */
export const ledgerFiles = (box) => box.files('.headrace').filter((path) => path.startsWith('ledger.sqlite'));

export function loseLedger(box) {
  for (const path of ledgerFiles(box)) box.remove(`.headrace/${path}`);
}
