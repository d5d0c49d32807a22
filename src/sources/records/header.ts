/** Finds the header among the first rows of a sheet or a CSV file, below any title. */
import type { FileToRead } from '../formats/format.js';
import { looseName } from './columns.js';
import { checkLimit } from './limits.js';

export type Cells = readonly (string | null)[];

const MAX_TITLE_ROWS = 20;

const filled = (cells: Cells): string[] => cells.flatMap((cell) => cell?.trim() || []);
const isValue = (cell: string): boolean => /^[-+\d.,:/ ]+$/.test(cell) && /\d/.test(cell);

/** Whether no cell holds anything, not even the empty string. */
export function isEmptyRow(cells: Cells): boolean {
  return cells.every((cell) => cell === null);
}

/** How many rows stand above the header. A row is taken for a title only on evidence, since it is not loaded. */
export function titleRows(rows: readonly Cells[], { options, expected }: FileToRead): number {
  if (options.skipLines !== undefined || options.header === false) return options.skipLines ?? 0;
  const top = rows.slice(0, MAX_TITLE_ROWS).map(filled);
  const names = new Set(
    [...expected.declared.map(({ name, from }) => from ?? name), ...expected.known.map(({ name }) => name)].map(
      looseName,
    ),
  );
  const hits = top.map((cells) => cells.filter((cell) => names.has(looseName(cell))).length);
  const most = Math.max(0, ...hits);
  if (most > 1 || hits[0] === 1) return hits[0] === 1 && top[0]?.length !== 1 ? 0 : hits.indexOf(most);

  const widest = Math.max(0, ...top.map((cells) => cells.length));
  const at = top.findIndex((cells) => cells.length === widest);
  if (at <= 0 || top[at]?.some(isValue)) return 0;
  const below = rows.slice(at + 1);
  const width = rows[at]?.length ?? 0;
  if (below.filter((cells) => cells.length === width).length * 2 < below.length) return 0;
  const lone = rows.slice(0, at).every((cells) => filled(cells).length === 1 && Boolean(cells[0]?.trim()));
  const valuesOnlyBelow =
    below.some((cells) => filled(cells).some(isValue)) && top.slice(0, at).every((cells) => cells.length <= 2);
  return valuesOnlyBelow || (lone && below.length > 0) ? at : 0;
}

/** A nameless column is called by its position, and a repeated name gets a number. */
export function uniqueName(base: string, taken: Set<string>): string {
  let name = base;
  for (let n = 2; taken.has(name.toLowerCase()); n++) name = `${base}_${n}`;
  taken.add(name.toLowerCase());
  return name;
}

/** Columns at the end that have neither a name nor a value are left out. */
export function columnNames(file: FileToRead, header: Cells, below: readonly Cells[]): string[] {
  checkLimit(file.name, 'columns', header.length);
  const width = header.findLastIndex((cell, i) => cell?.trim() || below.some((cells) => cells[i])) + 1;
  const taken = new Set<string>();
  return header.slice(0, width).map((cell, i) => uniqueName(cell?.trim() || `column_${i + 1}`, taken));
}

/** The names of columns that are matched by position. */
export function declaredNames({ expected }: FileToRead): string[] {
  return expected.declared.map(({ name, from }) => from ?? name);
}
