/** Checks and loads a table's rows from a database. All that one reader sees comes from one snapshot. */
import type { Day } from '../../calendar/day.js';
import { taskVariables } from '../../calendar/template.js';
import { digest } from '../../common/digest.js';
import { HeadraceError } from '../../common/errors.js';
import { suggest } from '../../common/words.js';
import { withDatabase } from '../../connections/connect.js';
import type { ConnectContext, Database, RemoteColumn } from '../../connections/database.js';
import type { Relation } from '../../engines/duckdb/relation.js';
import type { Session } from '../../engines/duckdb/session.js';
import { findByName } from '../../model/column-type.js';
import { renderSql, type SqlTemplate } from '../../model/sql-template.js';
import { offsetLiteral, onDate } from './conditions.js';
import { exportedRelation, exportedText, type Exported } from './exported.js';
import type { DatabaseSource } from './settings.js';

export interface ReadContext extends ConnectContext {
  readonly session: Session;
}

/** Says which rows to read. With neither a date nor offsets, it means all of them. */
export interface Slice {
  readonly date?: Day;
  /** This picks the rows above `after`, and those that have no offset, which must not go unnoticed. */
  readonly offsets?: { readonly column: string; readonly after?: string };
}

export interface Check {
  /** The token differs when the rows do, as far as the table's `changeCheck` can tell. */
  readonly changeToken: string;
  readonly rows: number;
}

interface Selection {
  readonly columns: readonly RemoteColumn[];
  readonly sql: string;
}

/** Reads one table or query through an open connection. */
export class DatabaseReader {
  private readonly described = new Map<string, RemoteColumn[]>();

  constructor(
    private readonly source: DatabaseSource,
    private readonly database: Database,
    private readonly context: ReadContext,
  ) {}

  /** Counts the rows of a slice and sums them up, in the database where its dialect allows. */
  async check(slice: Slice): Promise<Check> {
    const selection = await this.select(slice);
    return this.checkInDatabase(selection, slice) ?? this.checkExported(await this.export(selection));
  }

  /**
   * Checks a slice and fetches it. The relation reads a file in the context's scratch folder, and outlives the
   * connection.
   */
  async load(slice: Slice): Promise<Check & { relation: Relation }> {
    const selection = await this.select(slice);
    // The check comes first: where there are no snapshots, a change in between is then found again by the next run.
    const check = await this.checkInDatabase(selection, slice);
    const exported = await this.export(selection);
    return { ...(check ?? (await this.checkExported(exported))), relation: exportedRelation(exported) };
  }

  /** Fetches a slice without checking it. */
  async rows(slice: Slice): Promise<Relation> {
    return exportedRelation(await this.export(await this.select(slice)));
  }

  /** The greatest offset, in the database's own order. */
  async highest(slice: Slice): Promise<string | undefined> {
    const { sql, columns } = await this.select(slice);
    const at = columns.indexOf(findByName(columns, slice.offsets?.column ?? '') as RemoteColumn);
    return (await this.database.row(`select max(q.c${at}) from (${sql}) q`))[0] ?? undefined;
  }

  /** Returns nothing if the database cannot compute the checksum. */
  private checkInDatabase({ sql, columns }: Selection, { date }: Slice): Promise<Check> | undefined {
    const { database } = this;
    const { changeCheck } = this.source;
    const values = columns.map((_, i) => `q.c${i}`);
    const checksum = changeCheck === 'checksum' ? database.dialect.checksum?.(values) : '0';
    if (checksum === undefined) return undefined;
    return database.row(`select count(*), ${checksum} from (${sql}) q`).then(async ([rows, sum]) => {
      if (typeof changeCheck === 'object')
        return {
          rows: Number(rows),
          changeToken: digest([columns, await database.row(this.render(changeCheck.sql, date))]),
        };
      return { rows: Number(rows), changeToken: digest([columns, rows, sum]) };
    });
  }

  private async checkExported(exported: Exported): Promise<Check> {
    const [row] = await this.context.session.rows(
      `select count(*) as n, sum(md5_number_lower(to_json(q)))::varchar as sum from ${exportedText(exported)} q`,
    );
    return { rows: Number(row?.n), changeToken: digest([exported.columns, Number(row?.n), row?.sum]) };
  }

  private async export({ sql, columns }: Selection): Promise<Exported> {
    const path = this.context.scratch.file('csv');
    return { path, columns, longest: await this.database.export(sql, path, columns.length) };
  }

  private render(template: SqlTemplate, date: Day | undefined): string {
    const { dialect } = this.database;
    const pieces = template.map((part) =>
      typeof part === 'string'
        ? part
        : renderSql([part], taskVariables(date)).replace(/^DATE '(.*)'$/, (_, day: string) => dialect.date(day)),
    );
    return pieces.join('');
  }

  private async select({ date, offsets }: Slice): Promise<Selection> {
    const { source, database } = this;
    const { dialect } = database;
    const from =
      'table' in source.from
        ? `${database.table(source.from.table)} q`
        : `(${this.render(source.from.query, date)}\n) q`;
    const all = this.described.get(from) ?? (await database.describe(`select * from ${from} where 1 = 0`));
    this.described.set(from, all);
    const find = (name: string): RemoteColumn => {
      const column = all.find((one) => one.name === name) ?? findByName(all, name);
      if (column) return column;
      const message = `${'table' in source.from ? source.from.table : 'The query'} has no column "${name}".`;
      throw new HeadraceError('MISSING_COLUMN', {
        message,
        hint: suggest(
          name,
          all.map((one) => one.name),
        ),
      });
    };

    const conditions: string[] = [];
    if (date && source.dateColumn)
      conditions.push(
        onDate(find(source.dateColumn.name), source.dateColumn.format, date, this.context.timezone, dialect),
      );
    if (offsets?.after !== undefined) {
      const column = find(offsets.column);
      const name = `q.${dialect.quote(column.name)}`;
      conditions.push(`(${name} > ${offsetLiteral(column, offsets.after, dialect)} or ${name} is null)`);
    }

    const columns = (source.columns?.map(find) ?? all).map((column) => this.asDeclared(column));
    const twin = columns.find((column) => findByName(columns, column.name) !== column);
    if (twin) {
      const hint = 'Give each a name of its own in a query, or fetch one with sourceColumns.';
      throw new HeadraceError('SCHEMA_CONFLICT', { message: `The source has two columns named "${twin.name}".`, hint });
    }
    const items = columns.map(
      ({ name, select = (quoted) => quoted }, i) => `${select(`q.${dialect.quote(name)}`)} as c${i}`,
    );
    const rest = `${items.join(', ')} from ${from}${conditions.length > 0 ? ` where ${conditions.join(' and ')}` : ''}`;
    return { columns, sql: source.limit === undefined ? `select ${rest}` : dialect.limit(rest, source.limit) };
  }

  /** A column declared as text takes the database's own text, so it holds whatever that can. */
  private asDeclared(column: RemoteColumn): RemoteColumn {
    const declared = this.source.declared[column.name.toLowerCase()];
    const asText =
      declared === 'string' ? column.type !== 'binary' : declared && column.wider && column.type.startsWith('decimal');
    return asText ? { ...column, type: 'string', wider: undefined } : column;
  }
}

/** Connects and begins a read-only transaction, for the time of `work`. */
export function readDatabase<T>(
  source: DatabaseSource,
  context: ReadContext,
  work: (reader: DatabaseReader) => Promise<T>,
): Promise<T> {
  return withDatabase(source.connection, context, async (database) => {
    await database.begin('read');
    return work(new DatabaseReader(source, database, context));
  });
}
