/** The links of a node's transformer, each of which becomes a query over the one before. */
import { stringify } from 'yaml';
import { isContainer } from '../../common/data.js';
import type { Settings } from '../settings.js';
import { respell, toQuery } from '../spark-sql.js';
import { callAsSql, withItems } from './calls.js';
import { sqlName, toSelected, type Dialect } from './expressions.js';
import type { Node } from './node-context.js';
import { loadOf, shapingOf, tableOf } from './sources.js';

const PLACEHOLDER = /(?<!\$)\{(df|(?:sources|nodes)\.[^{}\s]+)\}/g;
export const UNKNOWN_SOURCE = 'Headrace cannot read this source. Load its data as a table, and read that here.';

/** The types of `with_column` that DuckDB spells otherwise. Any other plain name is the same there. */
const TYPE_NAMES = new Map(Object.entries({ string: 'varchar', long: 'bigint', short: 'smallint', byte: 'tinyint' }));

/** Writes the name of a table, which may be another pipeline's, for a query. */
export function inSql(table: string): string {
  return table.split('.').map(sqlName).join('.');
}

/** An argument may be wrapped as `{ value: ... }`. */
function unwrapped(place: Settings): Settings {
  return isContainer(place.value) && Object.keys(place.value).join() === 'value' ? place.at('value') : place;
}

/** Collects the queries of one node. */
export class Steps {
  readonly queries: string[] = [];
  /** The tables behind the sources, which a step that is left to fill in does not name. */
  readonly inputs = new Set<string>();
  /** What the steps may read: by placeholder, its SQL. */
  private readonly named = new Map<string, string>();

  constructor(
    private readonly node: Node,
    /** What the next step reads. */
    private from: string,
  ) {
    for (const [key, table] of node.tables) this.named.set(`nodes.${key}`, inSql(table));
  }

  /** Adds a query, which is given what it reads. */
  add(query: (from: string) => string): void {
    this.queries.push(query(this.from));
    this.from = 'previous';
  }

  /** Adds a query that fails until it is filled in. */
  unfinished(place: Settings, message: string, original?: string): void {
    const { sql } = this.node.conversion.unfinishedStep(place, message, original);
    this.add(() => sql);
  }

  /** Makes a table, shaped by these queries, readable as `{sources.LABEL}`. */
  nameSource(label: string, table: string, shaping: readonly ((from: string) => string)[]): void {
    this.inputs.add(table);
    this.named.set(
      `sources.${label}`,
      shaping.reduce((from, query) => `(${query(from)})`, inSql(table)),
    );
  }

  /** Does the same for a source other than the node's first. Files get a table of their own. */
  async addSideSource(source: Settings, label: string): Promise<void> {
    const { node } = this;
    const shaping = await shapingOf(node, source);
    const load = loadOf(node, source);
    const table = load
      ? node.conversion.addTable(`${node.name}_${label}`, { dated: false, ...load })
      : tableOf(node, source);
    if (table === undefined) this.unfinished(source, UNKNOWN_SOURCE);
    else this.nameSource(label, table, shaping);
  }

  /** Adds the queries for one link of the transformer. */
  async link(link: Settings): Promise<void> {
    const [query, columns] = [link.at('expr', 'sql_expr'), link.at('with_column', 'with_columns')];
    if (typeof query.value === 'string') return this.query(query);
    if (!columns.exists) return this.call(link);
    for (const column of columns.items()) await this.column(column);
  }

  /** Adds a query that is written in SQL, with placeholders for what it reads. */
  async query(place: Settings): Promise<void> {
    const sql = String(place.value).replace(PLACEHOLDER, (whole, key: string) => this.tableAt(key) ?? whole);
    await this.addChecked(place, sql, this.node.dialect);
  }

  private tableAt(placeholder: string): string | undefined {
    return placeholder === 'df' ? this.from : this.named.get(placeholder);
  }

  /** Adds a query if DuckDB can run it. Polars quotes as DuckDB does, so that dialect suits a query that was written here. */
  private async addChecked(place: Settings, sql: string, dialect: Dialect = 'polars'): Promise<void> {
    const tables = ['previous', ...this.node.tables.values(), ...this.inputs];
    const checked = await toQuery(this.node.conversion, place, sql, { dialect, tables });
    this.add(() => checked);
  }

  private rewrite(place: Settings): void {
    const message = `Rewrite this dataframe call as SQL over ${this.from}, or as a python step.`;
    this.unfinished(place, message, stringify(place.value, { lineWidth: 0 }));
  }

  /** Older versions add a column with `with_column`, whose type is string unless another is given. */
  private async column(column: Settings): Promise<void> {
    const { dialect } = this.node;
    const [name, type = 'string'] = [column.at('name').text(), column.at('type', 'dtype').text()?.toLowerCase()];
    const place = column.at('sql_expr', 'expr');
    const written = String(place.value);
    const isSql = column.at('sql_expr').exists || !/\b(nw|pl|F)\.|\b(col|lit)\(/.test(written);
    const asSql = dialect === 'spark' ? respell(written) : written;
    const value = isSql ? asSql : toSelected(written, dialect)?.sql;
    if (name === undefined || !place.exists || value === undefined || !/^\w+(\([\d, ]+\))?$/.test(type))
      return this.rewrite(column);
    await this.addChecked(
      place,
      withItems([{ name, sql: `cast(${value} as ${TYPE_NAMES.get(type) ?? type})` }], this.from),
    );
  }

  /** Returns an argument's value. A source that is written in its place becomes a placeholder, and lists its own unread keys. */
  private async argument(written: Settings): Promise<unknown> {
    const place = unwrapped(written);
    if (!isContainer(place.value) || !place.at('node_name', 'table_name', 'path').exists) {
      written.take();
      return place.value;
    }
    const label = `other_${this.inputs.size}_${this.queries.length}`;
    await this.addSideSource(place, label);
    return `{sources.${label}}`;
  }

  private async call(link: Settings): Promise<void> {
    const name = link.at('func_name');
    const args = [];
    for (const place of link.at('func_args').items()) args.push(await this.argument(place));
    const kwargs: Record<string, unknown> = {};
    for (const [key, place] of link.at('func_kwargs').entries()) kwargs[key] = await this.argument(place);
    link.at('dataframe_api').unused('The call became SQL.');
    const sql = callAsSql(String(name.value), {
      args,
      kwargs,
      from: this.from,
      dialect: this.node.dialect,
      warn: (message) => name.note('review', message),
      tableOf: (value) => this.tableAt(/^\{(.+)\}$/.exec(String(value))?.[1] ?? ''),
    });
    const hasOtherKeys = link.entries().some(([key]) => !/^(func_(name|args|kwargs)|dataframe_api)$/.test(key));
    if (sql === undefined || hasOtherKeys) return this.rewrite(link);
    link.at('func_kwargs.maintain_order').unused('A table keeps no order.');
    await this.addChecked(name, sql);
  }
}
