import { dirname, resolve } from 'node:path';
import { checkTellsDate, parsePattern } from '../../calendar/pattern.js';
import { taskVariables } from '../../calendar/template.js';
import type { DatabaseConnection, KafkaConnection } from '../../model/connection.js';
import type { DatabaseSource, KafkaSource, Offset } from '../../model/remote-source.js';
import type { DeclaredColumn } from '../../model/file-source.js';
import type { Site } from '../../definition/problems.js';
import { seconds } from '../../definition/schema/parts.js';
import type { TableDefinition } from '../../definition/schema/pipeline.js';
import { compileSql, renderSql, SAMPLE_DAY, sqlEssence, type SqlTemplate } from '../../model/sql-template.js';
import { readTextFile } from '../../definition/read/text-file.js';
import { isSqlFile, type Vars } from '../../definition/read/variables.js';

interface Surroundings {
  readonly connection: DatabaseConnection;
  readonly dated: boolean;
  readonly declared: readonly DeclaredColumn[];
  readonly vars: Vars;
  readonly site: Site;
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

function resolveOffset({ offset, limit, protect = {} }: TableDefinition, site: Site): Offset | undefined {
  if (!offset) return undefined;
  const { column, overlap, key } = offset;
  if (!overlap !== !key) site.report('An overlap needs a key, and a key an overlap.', 'Add the other.');
  if (limit !== undefined)
    site.report('With a limit, rows below the highest offset would be missed.', 'Remove the limit.');
  for (const name of [column, ...(key ?? [])].filter((one) => Object.hasOwn(protect, one)))
    site.report(`${name} is protected, but the position would have to record it.`, 'Use another column.');
  if (!overlap || !key) return { column };
  const isTime = typeof overlap === 'string';
  return { column, overlap: { amount: isTime ? seconds(overlap) : overlap, isTime, key } };
}

export function resolveDatabaseSource(written: TableDefinition, surroundings: Surroundings): DatabaseSource {
  const { connection, dated, declared, site } = surroundings;
  const { table, query, changeCheck = 'checksum' } = written;
  if ((table === undefined) === (query === undefined))
    site.report('A table from a database needs either table or query.', 'Give it one of them.');
  const { dateColumn: name, dateFormat: format } = written;
  const dateColumn = name === undefined ? undefined : { name, format };
  if (dateColumn && !dated)
    site.at('dateColumn').report('A whole table has no date.', 'Remove the key, or dated: false.');
  if (format !== undefined && !dateColumn) site.at('dateFormat').report('There is no dateColumn.', 'Name one.');
  if (format !== undefined) site.at('dateFormat').attempt(() => checkTellsDate(parsePattern(format), format));
  const template = query === undefined ? undefined : foreignSql(query, site.at('query'), surroundings);
  return {
    type: 'database',
    connection,
    from: template ? { query: template } : { table: table ?? '' },
    dateColumn,
    snapshot: dated && !dateColumn && !hasDates(template ?? []),
    columns: written.sourceColumns,
    limit: written.limit,
    offset: resolveOffset(written, site.at('offset')),
    declared: Object.fromEntries(declared.map(({ name, from = name, type }) => [from.toLowerCase(), type])),
    changeCheck:
      typeof changeCheck === 'string'
        ? changeCheck
        : { sql: foreignSql(changeCheck.sql, site.at('changeCheck', 'sql'), surroundings) },
  };
}

export function databaseEssence({ from, dateColumn, columns, limit, offset }: DatabaseSource): object {
  return {
    from: 'query' in from ? { query: sqlEssence(from.query) } : from,
    rowDate: dateColumn,
    fetched: columns,
    limit,
    offset: offset?.column,
  };
}

export function resolveKafkaSource(
  { topic, valueFormat, onLostMessages }: TableDefinition,
  connection: KafkaConnection,
  site: Site,
): KafkaSource {
  if (topic === undefined) site.report('The table does not say which topic to read.', 'Add topic.');
  if (valueFormat === 'avro' && !connection.schemaRegistry)
    site.at('valueFormat').report('Avro needs a schema registry.', 'Add schemaRegistry to the source.');
  return {
    type: 'kafka',
    connection,
    topic: topic ?? '',
    skipsLost: onLostMessages === 'skip',
    format: valueFormat ?? (connection.schemaRegistry ? 'avro' : 'text'),
  };
}
