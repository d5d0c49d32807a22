import { identifier, literal } from '../../common/sql.js';
import type { Postgres } from '../../connections/postgres.js';
import { formatType, parseType, type ColumnType } from '../../model/column-type.js';
import { asJson } from '../writers/values.js';
import { isNested, namesOf, type Pair, type Writer } from './writer.js';

const TYPES: Partial<Record<ColumnType['kind'], string>> = {
  string: 'text',
  null: 'text',
  float: 'real',
  double: 'double precision',
  binary: 'bytea',
};

function typeName(type: ColumnType): string {
  if (type.kind === 'array' && !isNested(type.element)) return `${typeName(type.element)}[]`;
  return isNested(type) ? 'jsonb' : (TYPES[type.kind] ?? formatType(type));
}

function textOf(value: string, type: ColumnType): string {
  if (isNested(type)) return asJson(value, type);
  if (type.kind === 'binary') return `'\\x' || hex(${value})`;
  if (type.kind === 'date') return `replace(${value}::varchar, '(BC)', 'BC')`;
  if (!type.kind.startsWith('timestamp')) return `${value}::varchar`;
  // DuckDB writes a zone's offset in whole minutes, which it was not in the distant past.
  const text =
    type.kind === 'timestamp'
      ? `${value}::varchar`
      : `timezone('UTC', ${value})::varchar || if(isfinite(${value}), '+00', '')`;
  return `regexp_replace(${text}, ' \\(BC\\)(.*)', '\\1 BC')`;
}

/** SQL for a value as the text that PostgreSQL reads into the receiving column. */
export function postgresText({ from, to }: Pair): string {
  const [value, type] = [identifier(from.name), parseType(from.type)];
  if (type.kind !== 'array' || !to.type.startsWith('array')) return textOf(value, type);
  const item = `coalesce('"' || regexp_replace(${textOf('"(element)"', type.element)}, '["\\\\]', '\\\\\\0', 'g') || '"', 'NULL')`;
  return `'{' || array_to_string(list_transform(${value}, lambda "(element)": ${item}), ',') || '}'`;
}

export const POSTGRES_WRITER: Writer<Postgres> = {
  async prepare(database, { table, columns, keys, date }) {
    const { quote, text } = database.dialect;
    const missing = async (): Promise<boolean> =>
      (await database.row(`select to_regclass(${text(table)})`))[0] === null;
    if (!(await missing())) return;
    // Dates are sent side by side, and "if not exists" does not keep two from creating it at once.
    await database.execute(`select pg_advisory_lock(hashtext(${text(table)}))`);
    await database.begin('write');
    if (await missing()) {
      const items = columns.map(({ name, type }) => `${quote(name)} ${typeName(parseType(type))}`);
      if (keys) items.push(`primary key (${keys.map(({ name }) => quote(name)).join(', ')})`);
      await database.execute(`create table ${table} (${items.join(', ')})`);
      if (date && !keys) await database.execute(`create index on ${table} (${quote(date.name)})`);
    }
    await database.commit();
    await database.execute('select pg_advisory_unlock_all()');
  },

  async write(database, { table, pairs, upsert }, { session, scratch, relation }) {
    const [path, names] = [scratch.file('csv'), namesOf(pairs)];
    await session.run(`copy (select ${pairs.map((pair, i) => `${postgresText(pair)} as c${i}`).join(', ')} from (${relation.sql}))
      to ${literal(path)} (format csv, header false, force_quote *)`);
    if (!upsert) return database.import(`${table} (${names})`, path);

    const { keys, date } = upsert;
    await database.execute(
      `create temp table headrace_staged on commit drop as select ${names} from ${table} with no data`,
    );
    await database.import('headrace_staged', path);
    const changes = pairs.map(({ quoted }) => `${quoted} = excluded.${quoted}`).join(', ');
    const newer = date ? `where (t.${date.quoted} > excluded.${date.quoted}) is not true` : '';
    await database.execute(`insert into ${table} as t (${names}) select ${names} from headrace_staged
      on conflict (${namesOf(keys)}) do update set ${changes} ${newer}`);
  },
};
