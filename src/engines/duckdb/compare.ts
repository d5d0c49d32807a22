import { findByName, type Column } from '../../model/column-type.js';
import { mergeColumns } from '../../plan/schema.js';
import { scanFiles, selectList } from './relation.js';
import type { Session } from './session.js';

export interface Side {
  readonly paths: readonly string[];
  readonly columns: readonly Column[];
}

/**
 * Whether two sets of files with the same number of rows hold the same ones, in any order. A column that one lacks
 * counts as NULL, and a widened value as itself. `compared` gives the SQL for a column's value, if it counts.
 *
 * A sum of hashes shows most differences cheaply. It is not trusted to show sameness, because DuckDB's hash is not
 * made to resist collisions, and a missed correction would be silent.
 */
export async function sameRows(
  session: Session,
  a: Side,
  b: Side,
  compared: (column: Column) => string | undefined,
): Promise<boolean> {
  const columns = mergeColumns([a.columns, b.columns]).filter(compared);
  const becameText = ({ name, type }: Column): boolean =>
    type === 'string' && [a, b].some((side) => !/^(string|null)$/.test(findByName(side.columns, name)?.type ?? 'null'));
  if (columns.some(becameText)) return false;

  const values = columns.flatMap(({ name, type }) => {
    const column = compared({ name, type }) as string;
    // To SQL, 0.0 and -0.0 are equal.
    if (type === 'float' || type === 'double') return [column, `signbit(${column}) and ${column} = 0`];
    return type === 'null' ? [] : [column];
  });
  const [left, right] = [a, b].map((side) => {
    const items = selectList(values.map((value, i) => `${value} as c${i}`));
    return `select ${items} from (${scanFiles(side.paths, side.columns, columns).sql})`;
  });
  const checksum = (sql?: string): string => `(select sum(hash(hash(*columns(*)))) from (${sql}))`;
  const [quick] = await session.rows(`select ${checksum(left)} is not distinct from ${checksum(right)} as same`);
  return quick?.same === true && (await session.count(`from (${left} except all ${right}) limit 1`)) === 0;
}
