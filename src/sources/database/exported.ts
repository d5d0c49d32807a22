/** A database's exported text as a relation. A value that its type cannot hold is an error, and never a NULL. */
import { identifier, literal } from '../../common/sql.js';
import type { RemoteColumn } from '../../connections/database.js';
import { pathLiteral, type Relation } from '../../engines/duckdb/relation.js';
import type { Session } from '../../engines/duckdb/session.js';
import { sqlType } from '../../engines/duckdb/types.js';
import { parseType, type ColumnType } from '../../model/column-type.js';

const [MAX_DIGITS, USUAL_SCALE] = [38, 18];

export interface Exported {
  readonly path: string;
  readonly longest: number;
  readonly columns: readonly RemoteColumn[];
}

/** The rows as text, in the columns c0, c1 and so on. */
export function exportedText({ path, longest, columns }: Exported): string {
  const line = Math.max(2_000_000, longest + 1000);
  return `read_csv(${pathLiteral(path)}, auto_detect = false, header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n',
    nullstr = '\\N', allow_quoted_nulls = false, hive_partitioning = false, max_line_size = ${line}, buffer_size = ${line * 4},
    columns = {${columns.map((_, i) => `c${i}: 'varchar'`).join(', ')}})`;
}

function convert(text: string, type: ColumnType, column: RemoteColumn): string {
  const isTime = type.kind.startsWith('timestamp');
  const advice =
    column.wider && isTime
      ? 'Declare the column with round: true, or as a string.'
      : 'Declare the column as a string or another type, or convert it in the query.';
  const complain = `error(${literal(`Column ${column.name} holds "`)} || left(${text}, 100) || ${literal(
    `", which a ${column.type} cannot. ${advice}`,
  )})`;
  if (type.kind === 'string') return text;
  if (type.kind === 'binary') return `from_hex(ltrim(${text}, '\\x'))`;
  if (type.kind === 'array') {
    const items = `list_transform(from_json(${text}, '["varchar"]'), lambda item: ${convert('item', type.element, column)})`;
    return `case when starts_with(${text}, '[[') then ${complain} else ${items} end`;
  }
  const cast = (value: string): string => `coalesce(try_cast(${value} as ${sqlType(type)}), ${complain})`;
  const cases = [`when ${text} is null then null`];
  const digits = type.kind === 'decimal' ? type.scale : 6;
  // A cast cuts the digits beyond microseconds, so those that come to a half or more add one.
  if (column.rounds)
    cases.push(`when regexp_matches(${text}, '\\.\\d{6}[5-9]') then ${cast(text)} + to_microseconds(1)`);
  // A cast would round or cut these.
  else if (column.wider) cases.push(`when regexp_matches(${text}, '\\.\\d{${digits}}0*[1-9]') then ${complain}`);
  if (type.kind === 'date' || isTime)
    cases.push(`when suffix(${text}, ' BC') then ${cast(`regexp_replace(${text}, '^(\\S+)(.*) BC$', '\\1 (BC)\\2')`)}`);
  return `case ${cases.join(' ')} else ${cast(text)} end`;
}

function hasOpenScale({ type, wider }: RemoteColumn): boolean {
  return wider === true && type === `decimal(${MAX_DIGITS},${USUAL_SCALE})`;
}

/**
 * Gives each decimal whose scale the database leaves open, such as the result of PostgreSQL's `avg`, one that holds its
 * values. It keeps the usual scale if that does, so that most dates of a table have the same type.
 */
async function withFittingScales(session: Session, exported: Exported): Promise<readonly RemoteColumn[]> {
  const measures = exported.columns.flatMap((column, i) =>
    hasOpenScale(column)
      ? [
          `max(length(ltrim(split_part(c${i}, '.', 1), '-0')))::int as whole${i}`,
          `max(length(rtrim(split_part(c${i}, '.', 2), '0')))::int as fraction${i}`,
        ]
      : [],
  );
  if (measures.length === 0) return exported.columns;
  const [digits = {}] = await session.rows(`select ${measures.join(', ')} from ${exportedText(exported)}`);
  return exported.columns.map((column, i) => {
    const [room, needed] = [MAX_DIGITS - Number(digits[`whole${i}`] ?? 0), Number(digits[`fraction${i}`] ?? 0)];
    if (!hasOpenScale(column) || needed > room) return column;
    return { ...column, type: `decimal(${MAX_DIGITS},${Math.min(Math.max(needed, USUAL_SCALE), room)})` };
  });
}

/** The rows in their types, under their own names. */
export async function exportedRelation(session: Session, exported: Exported): Promise<Relation> {
  const columns = await withFittingScales(session, exported);
  const items = columns.map(
    (column, i) => `${convert(`q.c${i}`, parseType(column.type), column)} as ${identifier(column.name)}`,
  );
  return {
    sql: `select ${items.join(', ')} from ${exportedText(exported)} q`,
    columns: columns.map(({ name, type }) => ({ name, type })),
  };
}
