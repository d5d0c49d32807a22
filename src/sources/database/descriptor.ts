/** A table or a query of PostgreSQL, MySQL or any JDBC database, as a source. */
import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import { checkTellsDate, parsePattern } from '../../calendar/pattern.js';
import { taskVariables } from '../../calendar/template.js';
import { compileSql, sqlEssence } from '../../definition/code/sql-compile.js';
import type { Site } from '../../definition/problems.js';
import { readTextFile } from '../../definition/read/text-file.js';
import { resolveDatabase } from '../../definition/resolve/connection.js';
import { jdbcKeys, nativeKeys } from '../../definition/schema/connections.js';
import { seconds, settings, sqlQuery, text } from '../../definition/schema/parts.js';
import { declareKeys, isSqlFile } from '../../definition/schema/traits.js';
import { databaseNeeds, type DatabaseConnection } from '../../model/connection.js';
import { namesInSource } from '../../model/declared-column.js';
import { renderSql, SAMPLE_DAY, type SqlTemplate } from '../../model/sql-template.js';
import type { Vars } from '../../model/variables.js';
import { remoteSourceKind, resolveRemote, type SourceTable } from '../descriptor.js';
import { dateColumn, remoteKeys } from '../keys.js';
import type { DatabaseSource, Offset } from './settings.js';

const tableKeys = {
  ...remoteKeys,
  dateColumn,
  ...declareKeys(
    { affectsRows: true, holdsSql: false },
    {
      table: text.optional().describe("The source's table, as name or schema.name."),
      dateFormat: text.optional().describe('How a dateColumn of text or numbers spells a date.'),
      sourceColumns: z.array(text).min(1).optional().describe('The columns to fetch. Default: all.'),
      limit: z.int().min(1).optional().describe('The most rows to fetch for a date. Default: all.'),
      offset: settings({
        column: text.describe('Only rows above its highest value so far are loaded.'),
        overlap: z
          .union([
            z.int().min(1),
            z.string().regex(/^[1-9]\d{0,5} ?[smhd]$/, 'is not a length of time|Write, say, 10m.'),
          ])
          .optional()
          .describe('How far below that to look again, for rows that were committed late: a number or a time.'),
        key: z.array(text).min(1).optional().describe('The columns that tell which rows of the overlap are loaded.'),
      })
        .optional()
        .describe('Makes the load incremental.'),
    },
  ),
  ...declareKeys(
    { affectsRows: true, holdsSql: true },
    {
      query: sqlQuery.optional().describe("A query in the source's own SQL, or a path ending in .sql."),
    },
  ),
  ...declareKeys(
    { affectsRows: false, holdsSql: true },
    {
      changeCheck: z
        .union([z.enum(['checksum', 'count']), settings({ sql: sqlQuery })])
        .optional()
        .describe('How a change to a date that is loaded is noticed. Default: checksum.'),
    },
  ),
};
type DatabaseTable = SourceTable<typeof tableKeys>;

interface Surroundings {
  readonly connection: DatabaseConnection;
  readonly dated: boolean;
  readonly vars: Vars;
}

function hasDates(template: SqlTemplate): boolean {
  return template.some((part) => typeof part !== 'string' && part.expression.includes('@'));
}

/** It is the database's SQL and not DuckDB's, so only its variables can be checked. */
function foreignSql(written: string, site: Site, { vars, dated, connection }: Surroundings): SqlTemplate {
  const sql =
    (isSqlFile(written) ? site.attempt(() => readTextFile(resolve(dirname(site.file), written))) : written) ?? '';
  for (const [name, value] of Object.entries(vars)) {
    if (connection.type !== 'postgres' && String(value).includes('\\') && sql.includes(`vars.${name}}`))
      site.report(`The variable "${name}" holds a backslash, which some databases read as an escape.`, 'Remove it.');
  }
  const template = site.attempt(() => compileSql(sql, vars)) ?? [];
  if (!dated && hasDates(template))
    site.report(
      'A whole table has no information date to put in its SQL.',
      'Remove the variable, or make the table dated.',
    );
  else site.attempt(() => renderSql(template, taskVariables(SAMPLE_DAY)));
  return template;
}

function resolveOffset({ offset, limit, protect = {} }: DatabaseTable, site: Site): Offset | undefined {
  if (!offset) return undefined;
  const { column, overlap, key } = offset;
  if (!overlap !== !key) site.report('An overlap needs a key, and a key an overlap.', 'Add the other.');
  if (limit !== undefined)
    site.report('With a limit, rows below the highest offset would be missed.', 'Remove the limit.');
  for (const name of [column, ...(key ?? [])].filter((one) => Object.hasOwn(protect, one)))
    site.report(`${name} is protected, but the position would have to record it.`, 'Use another column.');
  if (!overlap || !key) return { column, protected: Object.keys(protect) };
  const isTime = typeof overlap === 'string';
  return { column, overlap: { amount: isTime ? seconds(overlap) : overlap, isTime, key } };
}

function resolveDateColumn(table: DatabaseTable, dated: boolean, site: Site): DatabaseSource['dateColumn'] {
  const { dateColumn: name, dateFormat: format } = table;
  if (name !== undefined && !dated)
    site.at('dateColumn').report('A whole table has no date.', 'Remove the key, or dated: false.');
  if (format !== undefined) {
    if (name === undefined) site.at('dateFormat').report('There is no dateColumn.', 'Name one.');
    site.at('dateFormat').attempt(() => checkTellsDate(parsePattern(format), format));
  }
  return name === undefined ? undefined : { name, format };
}

export const databaseSource = remoteSourceKind({
  type: 'database',
  schemas: [
    settings({ type: z.literal('postgres'), ...nativeKeys }),
    settings({ type: z.literal('mysql'), ...nativeKeys }),
    settings({ type: z.literal('jdbc'), ...jdbcKeys }),
  ],
  tableKeys,
  resolve(written, table, context): DatabaseSource {
    const { site, sourceSite, declared, vars, locate } = context;
    const { query, changeCheck = 'checksum', dated = true } = table;
    const connection = resolveDatabase(written, sourceSite, locate);
    const sqlAt = (sql: string, ...path: string[]): SqlTemplate =>
      foreignSql(sql, site.at(...path), { connection, dated, vars });
    if ((table.table === undefined) === (query === undefined))
      site.report('A table from a database needs either table or query.', 'Give it one of them.');
    const rowDate = resolveDateColumn(table, dated, site);
    const template = query === undefined ? undefined : sqlAt(query, 'query');
    const offset = resolveOffset(table, site.at('offset'));
    // Every date would then read the same rows, so only the present one can be known.
    const isSnapshot = dated && !rowDate && !hasDates(template ?? []);
    return {
      ...resolveRemote(table, context, { pattern: table.table, incremental: !!offset, undated: isSnapshot }),
      type: 'database',
      connection,
      from: template ? { query: template } : { table: table.table ?? '' },
      dateColumn: rowDate,
      columns: table.sourceColumns,
      limit: table.limit,
      offset,
      declared: Object.fromEntries(
        declared.flatMap((column) => namesInSource(column).map((name) => [name.toLowerCase(), column.type])),
      ),
      rounded: declared
        .filter(({ round }) => round)
        .flatMap(namesInSource)
        .map((name) => name.toLowerCase()),
      changeCheck:
        typeof changeCheck === 'string' ? changeCheck : { sql: sqlAt(changeCheck.sql, 'changeCheck', 'sql') },
    };
  },
  essence: ({ from, dateColumn: rowDate, columns, limit, offset }) => ({
    from: 'query' in from ? { query: sqlEssence(from.query) } : from,
    rowDate,
    fetched: columns,
    limit,
    offset: offset?.column,
  }),
  needs: ({ connection }) => databaseNeeds(connection),
  load: async () => (await import('./remote.js')).withTable,
});
