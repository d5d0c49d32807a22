import { toJson } from '../common/json.js';
import type { Row, Value } from '../engines/duckdb/values.js';
import { table, type Cell } from './output.js';

function cell(value: Value | undefined): Cell {
  if (value === null || value === undefined) return ['dim', 'NULL'];
  return valueText(value).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
}

/** Lays out rows as a table, with numbers aligned to the right. A batch after the first has no `header`. */
export function rowLines(names: readonly string[], rows: readonly Row[], header: boolean): string[] {
  const isNumber = (name: string): boolean =>
    rows.every(
      (row) =>
        row[name] === null || (typeof row[name] !== 'object' && /^-?\d+(\.\d+)?(e[+-]\d+)?$/.test(String(row[name]))),
    );
  const lines = table(
    [names.map((name): Cell => ['bold', name]), ...rows.map((row) => names.map((name) => cell(row[name])))],
    new Set(names.flatMap((name, i) => (isNumber(name) ? [i] : []))),
  );
  return header ? lines : lines.slice(1);
}

/** Formats one value of a row. A list, map or struct is shown as JSON. */
export function valueText(value: Value | undefined): string {
  if (value === null || value === undefined) return 'NULL';
  return typeof value === 'object' ? toJson(value) : String(value);
}
