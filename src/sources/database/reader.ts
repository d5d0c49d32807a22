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
import { splitWithClause } from './with-clause.js';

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
  /** What must open any statement in which `sql` stands. */
  readonly withClause: string;
  readonly sql: string;
}

/** The table or the query, called `q`, as it follows `from`. */
interface Origin {
  readonly withClause: string;
  readonly from: string;
}

function isRefusal(error: unknown): boolean {
  return error instanceof HeadraceError && error.code === 'SQL_FAILED' && !error.retryable;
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
    return {
      ...(check ?? (await this.checkExported(exported))),
      relation: await exportedRelation(this.context.session, exported),
    };
  }

  /** Fetches a slice without checking it. */
  async rows(slice: Slice): Promise<Relation> {
    return exportedRelation(this.context.session, await this.export(await this.select(slice)));
  }

  /** The greatest offset, in the database's own order. */
  async highest(slice: Slice): Promise<string | undefined> {
    const { withClause, sql, columns } = await this.select(slice);
    const at = columns.indexOf(findByName(columns, slice.offsets?.column ?? '') as RemoteColumn);
    return (await this.database.row(`${withClause}select max(q.c${at}) from (${sql}) q`))[0] ?? undefined;
  }

  /** Returns nothing if the database cannot compute the checksum. */
  private checkInDatabase({ withClause, sql, columns }: Selection, { date }: Slice): Promise<Check> | undefined {
    const { database } = this;
    const { changeCheck } = this.source;
    const values = columns.map((_, i) => `q.c${i}`);
    const checksum = changeCheck === 'checksum' ? database.dialect.checksum?.(values) : '0';
    if (checksum === undefined) return undefined;
    return database.row(`${withClause}select count(*), ${checksum} from (${sql}) q`).then(async ([rows, sum]) => {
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

  private async export({ withClause, sql, columns }: Selection): Promise<Exported> {
    const path = this.context.scratch.file('csv');
    return { path, columns, longest: await this.database.export(withClause + sql, path, columns.length) };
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

  private originOn(date: Day | undefined): Origin {
    const { source, database } = this;
    if ('table' in source.from) return { withClause: '', from: `${database.table(source.from.table)} q` };
    const query = this.render(source.from.query, date);
    const { withClause, body } = database.dialect.hasOuterWithOnly
      ? splitWithClause(query)
      : { withClause: '', body: query };
    return { withClause, from: `(${body}\n) q` };
  }

  private async columnsOf({ withClause, from }: Origin): Promise<RemoteColumn[]> {
    const key = withClause + from;
    const describe = (): Promise<RemoteColumn[]> =>
      this.database.describe(`${withClause}select * from ${from} where 1 = 0`).catch((error: unknown) => {
        const mayLackRights = isRefusal(error) && 'table' in this.source.from && this.source.columns !== undefined;
        if (mayLackRights) return this.describeNamedColumns(from);
        throw error;
      });
    const columns = this.described.get(key) ?? (await describe());
    this.described.set(key, columns);
    return columns;
  }

  /** A user with rights to some columns only may not select them all, so each one that the table names is asked for. */
  private async describeNamedColumns(from: string): Promise<RemoteColumn[]> {
    const { database } = this;
    const { columns = [], dateColumn, offset } = this.source;
    // A statement that fails ends PostgreSQL's transaction. Nothing has been read in it yet.
    const beginAgain = (): Promise<void> => database.rollback().then(() => database.begin('read'));
    const describe = async ([name = '', ...others]: readonly string[]): Promise<RemoteColumn[]> => {
      try {
        return await database.describe(`select q.${database.dialect.quote(name)} from ${from} where 1 = 0`);
      } catch (error) {
        if (others.length === 0 || !isRefusal(error)) throw error;
        await beginAgain();
        return describe(others);
      }
    };
    await beginAgain();
    const found: RemoteColumn[] = [];
    for (const name of [...columns, dateColumn?.name, offset?.column])
      if (name !== undefined && !findByName(found, name)) found.push(...(await describe(database.spellingsOf(name))));
    return found;
  }

  private async select({ date, offsets }: Slice): Promise<Selection> {
    const { source, database } = this;
    const { dialect } = database;
    const { withClause, from } = this.originOn(date);
    const all = await this.columnsOf({ withClause, from });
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
    return {
      columns,
      withClause,
      sql: source.limit === undefined ? `select ${rest}` : dialect.limit(rest, source.limit),
    };
  }

  /** A column declared as text takes the database's own text, so it holds whatever that can. */
  private asDeclared(described: RemoteColumn): RemoteColumn {
    // The columns are part of the change token, which the type's native name must not alter.
    const column = { ...described, native: undefined };
    const declared = this.source.declared[column.name.toLowerCase()];
    // A time is rounded as it is fetched, and not later as text, so that it can still be an offset with an overlap.
    const isRoundedTime =
      column.type.startsWith('timestamp') && this.source.rounded.includes(column.name.toLowerCase());
    if (isRoundedTime && declared !== 'string') return { ...column, rounds: true };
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
