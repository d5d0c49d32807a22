/** Writes rows as CSV, for every sink that can. */
import { parsePattern, toStrftime } from '../../calendar/pattern.js';
import { identifier, literal } from '../../common/sql.js';
import { selectList, type Relation } from '../../engines/duckdb/relation.js';
import { parseType, type Column } from '../../model/column-type.js';
import type { Delivery } from '../sink.js';

export interface CsvStyle {
  readonly delimiter: string;
  readonly header: boolean;
  readonly quoteAll: boolean;
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
  readonly columnCase: 'no_change' | 'lower_case' | 'upper_case';
  readonly guardFormulas?: boolean;
}

/** Java writes an offset as +0100, +01:00 or +01 by its letters, and X writes zero as Z. DuckDB has only the last. */
function offset(instant: string, letters: string): string {
  const full = `rpad(replace(strftime(${instant}, '%z'), ':', ''), 5, '0')`;
  let written = full;
  if (letters.length === 3) written = `${full}[:3] || ':' || ${full}[4:]`;
  if (/^x$/i.test(letters)) written = `regexp_replace(${full}, '00$', '')`;
  return letters.startsWith('X') ? `case when ${full} = '+0000' then 'Z' else ${written} end` : written;
}

/** SQL that writes a date or a timestamp by a pattern in Java's letters. */
export function formatted(value: string, format: string): string {
  const pieces = parsePattern(format).map((part) => {
    if (typeof part === 'string') return literal(part);
    if (part.unit === 'zone') return offset(`${value}::timestamptz`, part.letters);
    if (part.letters.startsWith('S')) return `rpad(strftime(${value}, '%f'), ${part.letters.length}, '0')`;
    return `strftime(${value}, ${literal(toStrftime([part]))})`;
  });
  return pieces.join(' || ');
}

/** Without a format, a value is written whole: a timestamp keeps its fraction, and an instant its offset. */
function asText({ name, type }: Column, { dateFormat, timestampFormat }: CsvStyle): string {
  const value = identifier(name);
  const { kind } = parseType(type);
  if (kind === 'date' && dateFormat) return formatted(value, dateFormat);
  if (kind.startsWith('timestamp') && timestampFormat) return formatted(value, timestampFormat);
  if (kind === 'timestamptz')
    return `${value}::timestamp::varchar || case when isfinite(${value}) then ' ' || ${offset(value, 'Z')} else '' end`;
  if (kind === 'binary') return `to_base64(${value})`;
  return kind === 'array' || kind === 'map' || kind === 'struct' ? `to_json(${value})::varchar` : value;
}

const CASES = {
  no_change: (name: string) => name,
  lower_case: (name: string) => name.toLowerCase(),
  upper_case: (name: string) => name.toUpperCase(),
};

/** What a spreadsheet takes for the start of a formula, also after spaces. */
const FORMULA = literal(String.raw`^(\s*[=+\-@＝＋－＠]|[\t\r\n])`);

/** Writes rows to a local file. By default it has a header and commas, and every value is quoted. */
export async function writeCsv(
  relation: Relation,
  path: string,
  { session }: Pick<Delivery, 'session'>,
  style: CsvStyle = { delimiter: ',', header: true, quoteAll: true, columnCase: 'no_change' },
): Promise<void> {
  const items = relation.columns.map((column) => {
    const text = asText(column, style);
    const name = CASES[style.columnCase](column.name);
    if (!style.guardFormulas) return `${text} as ${identifier(name)}`;
    const guarded = `case when regexp_matches(${text}, ${FORMULA}) then '''' || ${text} else ${text} end`;
    return `${column.type === 'string' ? guarded : text} as ${identifier(name.replace(/^(?=\s*[=+\-@])/, "'"))}`;
  });
  const options = [
    'format csv',
    'use_tmp_file false',
    "compression 'none'",
    `delimiter ${literal(style.delimiter)}`,
    `header ${style.header}`,
  ];
  if (style.quoteAll) options.push('force_quote *');
  await session.run(
    `copy (select ${selectList(items)} from (${relation.sql})) to ${literal(path)} (${options.join(', ')})`,
  );
}
