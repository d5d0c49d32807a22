/** Shows a task its inputs as views: each only its window, and nothing else at all. */
import type { Day } from '../calendar/day.js';
import { HeadraceError } from '../common/errors.js';
import { identifier } from '../common/sql.js';
import { abridge } from '../common/words.js';
import { toRelation, type Relation } from '../engines/duckdb/relation.js';
import { scanVersions, type Files, type Scan } from '../engines/duckdb/scan.js';
import type { Session } from '../engines/duckdb/session.js';
import { findByName } from '../model/column-type.js';
import type { DateColumn, Input } from '../model/pipeline.js';
import { isDate, type InputRead } from '../plan/state.js';

export interface InputScan extends Scan {
  readonly input: Input;
  readonly read: InputRead;
  /** False if the table has no version at all, so that it may have more columns than are known. */
  readonly built: boolean;
  /** Whether the table's dates are removed for their age. */
  readonly expires?: boolean;
}

/** An input as code is told of it. */
export interface InputSummary {
  readonly names: readonly string[];
  readonly dateColumn?: DateColumn;
  readonly from?: Day;
  readonly to?: Day;
  /** The dates in the window that are built, oldest first. */
  readonly dates: readonly Day[];
}

/** What code is told of an input. */
export function summariseInput({ input, read: { from, to }, dateColumn, versions }: InputScan): InputSummary {
  return { names: input.names, dateColumn, from, to, dates: versions.map(([key]) => key).filter(isDate) };
}

const UNKNOWN_COLUMN = /(?:Referenced column|does not have a column named|Column) "(.+?)"/;
const UNKNOWN_OWNER = /(?:Table|Values list) "(.+?)" does not have/;

interface View extends Relation {
  /** For a view whose columns are not known: those that queries have asked it for. */
  readonly assumed?: { name: string }[];
}

const typed = new Map<string, Relation>();

/** The views through which one task reads its inputs. */
export class Inputs {
  private readonly views = new Map<string, View>();
  private readonly signature: unknown[] = [];

  private constructor(
    private readonly session: Session,
    readonly summaries: readonly InputSummary[],
    private scans: readonly InputScan[],
    private readonly files?: Files,
  ) {}

  /** For code that reads no table. */
  static none(session: Session): Inputs {
    return new Inputs(session, [], []);
  }

  /** Makes a view of each scan, under each of its input's names. */
  static async open(session: Session, scans: readonly InputScan[], files: Files): Promise<Inputs> {
    const inputs = new Inputs(session, scans.map(summariseInput), scans, files);
    for (const scan of scans) {
      const { sql, columns } = await scanVersions(scan, files);
      inputs.signature.push(scan.input.names, scan.built, scan.dateColumn, columns);
      const view = { sql, columns, assumed: scan.built ? undefined : [] };
      for (const name of scan.input.names) inputs.views.set(name, view);
    }
    await inputs.apply();
    return inputs;
  }

  /**
   * Types the user's SQL. That costs about as much as running it on a small partition, and gives the same answer for
   * every date whose inputs have the same columns, so the answer is kept.
   */
  async relation(sql: string, except?: DateColumn): Promise<Relation> {
    const key = JSON.stringify([sql, except, this.signature]);
    const relation = typed.get(key) ?? (await this.binding(() => toRelation(this.session, sql, except)));
    if (typed.size > 100) typed.clear();
    if (![...this.views.values()].some(({ assumed }) => assumed)) typed.set(key, relation);
    return relation;
  }

  /** An input as it is stored. Its date column is not among the columns. */
  rowsOf({ names }: Input): Relation {
    return this.views.get(names[0] ?? '') as View;
  }

  /** What lies behind an input's view, if the view shows the stored rows as they are. */
  stored(name: string): { readonly scan: InputScan; readonly files: Files } | undefined {
    const scan = this.scans.find(({ input }) => input.names.includes(name) && !input.transient);
    return scan && this.files && !this.files.remote ? { scan, files: this.files } : undefined;
  }

  /** From now on the input's names stand for this query, which must not itself use them. */
  async replace(input: Input, sql: string): Promise<void> {
    const view = { ...this.rowsOf(input), sql };
    for (const name of input.names) this.views.set(name, view);
    this.signature.push(sql);
    this.scans = this.scans.filter((scan) => scan.input !== input);
    await this.apply();
  }

  /** A query for no rows, which has whatever columns it is asked for. */
  async anything(): Promise<string> {
    const name = `(nothing ${this.views.size})`;
    this.views.set(name, { sql: 'select null as "(no columns)" where false', columns: [], assumed: [] });
    await this.apply();
    return `from ${identifier(name)}`;
  }

  /**
   * Runs work that binds the user's SQL. A table that has never been built has no known columns, yet a running total
   * reads its own table on its first day. Such a table has no rows either, so it is given each column that is asked of it.
   */
  async binding<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof HeadraceError)) throw error;
        if (!this.assumeColumn(error.message)) throw this.explainUntyped(error);
        await this.apply();
      }
    }
  }

  /** A column that has never held a value has no type, so DuckDB may be unable to choose among a function's forms. */
  private explainUntyped(error: HeadraceError): HeadraceError {
    const untyped = [...this.views].flatMap(([name, { columns }]) =>
      columns.filter(({ type }) => type === 'null').map((column) => `${name}.${column.name}`),
    );
    if (untyped.length === 0 || !/^Binder Error.*"NULL"/.test(error.message)) return error;
    return new HeadraceError('SQL_FAILED', {
      message: `${abridge(untyped)} has had no value yet, and so has no type. ${error.message}`,
      hint: 'Declare its type under the columns of its table, or cast it in the query.',
      cause: error,
    });
  }

  private assumeColumn(message: string): boolean {
    const name = message.startsWith('Binder Error') ? UNKNOWN_COLUMN.exec(message)?.[1] : undefined;
    if (name === undefined) return false;
    const owner = this.views.get(UNKNOWN_OWNER.exec(message)?.[1] ?? '');
    const view = (owner ? [owner] : [...this.views.values()]).find(
      ({ assumed }) => assumed && !findByName(assumed, name),
    );
    return view?.assumed?.push({ name }) !== undefined;
  }

  private apply(): Promise<void> {
    const sqlOf = ({ sql, assumed = [] }: View): string =>
      assumed.length === 0
        ? sql
        : `select *, ${assumed.map(({ name }) => `null as ${identifier(name)}`).join(', ')} from (${sql})`;
    return this.session.setViews(new Map([...this.views].map(([name, view]) => [name, sqlOf(view)])));
  }
}
