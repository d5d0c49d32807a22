import { HeadraceError } from '../../common/errors.js';
import type { MySql } from '../../connections/mysql.js';
import { formatType, parseType, type ColumnType } from '../../model/column-type.js';
import { splitTableName } from '../../model/connection.js';
import { isNested, namesOf, portableText, type Layout, type Pair, type Write, type Writer } from './writer.js';

const TYPES: Partial<Record<ColumnType['kind'], string>> = {
  string: 'longtext',
  null: 'longtext',
  binary: 'longblob',
  timestamp: 'datetime(6)',
  // An instant is stored in UTC. A TIMESTAMP would end in 2038.
  timestamptz: 'datetime(6)',
};

/** A statement stays well below the smallest default of max_allowed_packet. */
const STATEMENT_BYTES = 1 << 20;

async function create(database: MySql, { table, columns, keys, date }: Layout): Promise<void> {
  const { quote } = database.dialect;
  const indexed = keys ?? (date ? [date] : []);
  const items = columns.map((column) => {
    const type = parseType(column.type);
    const name = isNested(type) ? 'json' : (TYPES[type.kind] ?? formatType(type));
    const bounded = name.replace('longtext', 'varchar(255)').replace('longblob', 'varbinary(255)');
    return `${quote(column.name)} ${indexed.includes(column) ? bounded : name}`;
  });
  if (indexed.length > 0)
    items.push(`${keys ? 'primary key' : 'index'} (${indexed.map(({ name }) => quote(name)).join(', ')})`);
  await database.execute(
    `create table if not exists ${table} (${items.join(', ')}) engine InnoDB character set utf8mb4 collate utf8mb4_bin`,
  );
}

/** Text goes as hex, which no sql_mode can read as anything else. */
function sqlValue({ from }: Pair): string {
  const text = portableText(from);
  const { kind } = parseType(from.type);
  let written = `'_utf8mb4 x''' || hex(encode(${text})) || ''''`;
  if (kind === 'binary') written = `'x''' || ${text} || ''''`;
  if (/^(boolean|smallint|int|bigint|decimal)$/.test(kind)) written = text;
  return `coalesce(${written}, 'null')`;
}

function onDuplicate({ pairs, upsert }: Write): string {
  if (!upsert) return '';
  const { date } = upsert;
  // Assignments see those before them, so the date that decides them all comes last.
  const changes = [...pairs.filter((pair) => pair !== date), ...(date ? [date] : [])].map(({ quoted }) =>
    date
      ? `${quoted} = if(${date.quoted} > values(${date.quoted}), ${quoted}, values(${quoted}))`
      : `${quoted} = values(${quoted})`,
  );
  return ` on duplicate key update ${changes.join(', ')}`;
}

export const MYSQL_WRITER: Writer<MySql> = {
  async prepare(database, layout) {
    const { into, keys } = layout;
    const [name, schema = 'database()'] = splitTableName(into)
      .map(({ text }) => database.dialect.text(text))
      .reverse();
    const where = `where table_schema = ${schema} and table_name = ${name}`;
    const refuse = (problem: string, hint: string): never => {
      throw new HeadraceError('DELIVERY_FAILED', { message: `${into} ${problem}. Nothing was written.`, hint });
    };
    // Otherwise a value that does not fit is cut, with only a warning.
    await database.execute("set session sql_mode = concat(@@sql_mode, ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO')");
    const [engine, transactions] = await database.row(
      `select engine, transactions from information_schema.tables left join information_schema.engines using (engine) ${where}`,
    );
    if (engine === undefined) return create(database, layout);
    if (transactions === 'NO') refuse(`is a ${engine} table, which has no transactions`, 'Convert it to InnoDB.');
    if (!keys) return;
    const names = keys.map((key) => database.dialect.text(key.name)).join(', ');
    const [index] = await database.row(`select index_name from information_schema.statistics ${where} and non_unique = 0
      group by index_name having count(*) = ${keys.length} and sum(column_name in (${names})) = ${keys.length}`);
    if (index === undefined)
      refuse('has no unique index on exactly the keys', 'Add one, since an upsert finds rows by it.');
  },

  async write(database, write, { session, relation }) {
    const { table, pairs } = write;
    let values = '';
    const flush = async (): Promise<void> => {
      if (values)
        await database.execute(
          `insert into ${table} (${namesOf(pairs)}) values ${values.slice(1)}${onDuplicate(write)}`,
        );
      values = '';
    };
    for await (const rows of session.stream(
      `select concat_ws(',', ${pairs.map(sqlValue).join(', ')}) as "(row)" from (${relation.sql})`,
    )) {
      for (const row of rows) {
        values += `,(${row['(row)'] as string})`;
        if (values.length > STATEMENT_BYTES) await flush();
      }
    }
    await flush();
  },
};
