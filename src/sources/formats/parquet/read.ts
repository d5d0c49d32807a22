import { HeadraceError } from '../../../common/errors.js';
import { identifier } from '../../../common/sql.js';
import { pathLiteral, readParquet, selectList, toRelation, type Relation } from '../../../engines/duckdb/relation.js';
import { badFile, type FileToRead, type Records } from '../format.js';
import { withNanosecondsAsText, type SchemaLeaf } from './nanoseconds.js';

/** Rows that already have types. A row's number stands for its line, and its JSON for its text. */
export function typedRecords({ sql, columns }: Relation): Records {
  const items = selectList(columns.map(({ name }, i) => `q.${identifier(name)} as c${i}`));
  return {
    columns: columns.map((column) => ({ ...column, standard: true })),
    fastPath: `select ${items} from (${sql}) q`,
    slowPath: async () => {
      const record = `to_json(struct_pack(${columns.map(({ name }) => `${identifier(name)} := q.${identifier(name)}`).join(', ')}))`;
      return `select row_number() over () as _line, ${record}::varchar as _record, null::varchar as _problem, ${items} from (${sql}) q`;
    },
  };
}

/** Reads a Parquet file, and refuses what DuckDB would read inexactly. */
export async function readParquetFile(file: FileToRead): Promise<Records> {
  const { name, path, session } = file;
  const relation = await toRelation(session, `from ${readParquet([path])}`).catch((error: unknown) => {
    if (!(error instanceof HeadraceError) || error.code !== 'SQL_FAILED') throw error;
    throw badFile(
      name,
      `is not a readable Parquet file (${error.message.replaceAll(path, name)})`,
      'Deliver it again, whole.',
      error,
    );
  });
  if (!relation.columns.some(({ type }) => /double|timestamp/.test(type))) return typedRecords(relation);
  const leaves = (await session.rows(
    `select name, type, logical_type, precision from parquet_schema(${pathLiteral(path)}) where type is not null`,
  )) as unknown as (SchemaLeaf & { precision: bigint | null })[];
  // DuckDB reads these as doubles.
  const wide = leaves.find(({ precision }) => Number(precision) > 38);
  if (wide) throw badFile(name, `has more than 38 digits in its column ${wide.name}`, 'Deliver that column as text.');
  const exact = await withNanosecondsAsText(file, leaves);
  return typedRecords(exact === undefined ? relation : await toRelation(session, exact));
}
