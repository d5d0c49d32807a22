import { literal } from '../../common/sql.js';
import type { Jdbc } from '../../connections/jdbc.js';
import { parseType } from '../../model/column-type.js';
import { postgresText } from './postgres.js';
import { namesOf, portableText, type Pair, type Writer } from './writer.js';

export const JDBC_WRITER: Writer<Jdbc> = {
  async write(database, { table, pairs, upsert }, { session, scratch, relation }) {
    const { dialect } = database;
    const path = scratch.file('txt');
    const fields = pairs.map(
      (pair) =>
        `coalesce(to_base64(encode(${dialect.name === 'postgres' ? postgresText(pair) : portableText(pair.from)})), '-')`,
    );
    await session.run(`copy (select '>' || concat_ws(',', ${fields.join(', ')}) from (${relation.sql}))
      to ${literal(path)} (format csv, header false, delimiter '|', quote '', escape '')`);
    const run = (sql: string, parameters: readonly Pair[]): Promise<void> =>
      database.batch(
        sql,
        path,
        parameters.map((pair) => [pairs.indexOf(pair), parseType(pair.from.type).kind]),
      );
    const insert = `insert into ${table} (${namesOf(pairs)})`;
    const marks = pairs.map(() => '?').join(', ');
    if (!upsert) return run(`${insert} values (${marks})`, pairs);

    // Two statements that every database has, where each spells MERGE in its own way or not at all.
    const { keys, date } = upsert;
    const equal = (some: readonly Pair[], separator: string): string =>
      some.map(({ quoted }) => `${quoted} = ?`).join(separator);
    const others = pairs.filter((pair) => !keys.includes(pair));
    const newer = date ? ` and (${date.quoted} is null or ${date.quoted} <= ?)` : '';
    if (others.length > 0)
      await run(`update ${table} set ${equal(others, ', ')} where ${equal(keys, ' and ')}${newer}`, [
        ...others,
        ...keys,
        ...(date ? [date] : []),
      ]);
    await run(
      `${insert} select ${marks}${dialect.noTable} where not exists (select 1 from ${table} where ${equal(keys, ' and ')})`,
      [...pairs, ...keys],
    );
  },
};
