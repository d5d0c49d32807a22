/** A node becomes a whole table: its sources, then a step for each link of its transformer. */
import { stringify } from 'yaml';
import { isContainer } from '../../common/data.js';
import type { WrittenExpectation } from '../../definition/schema/rules.js';
import type { TableDefinition } from '../../definition/schema/table.js';
import { toName } from '../conversion.js';
import type { Settings } from '../settings.js';
import { toExpression, toQuery } from '../spark-sql.js';
import { callAsSql } from './calls.js';
import { sqlName } from './expressions.js';
import type { Node } from './node-context.js';
import { convertSinks } from './sinks.js';
import { loadOf, shapingOf, tableOf } from './sources.js';

const PLACEHOLDER = /(?<!\$)\{(df|(?:sources|nodes)\.[^{}\s]+)\}/g;
const UNKNOWN_SOURCE = 'Headrace cannot read this source. Load its data as a table, and read that here.';

function inSql(table: string): string {
  return table.split('.').map(sqlName).join('.');
}

class Steps {
  readonly queries: string[] = [];
  /** What the steps may read: by placeholder, its SQL. */
  readonly named = new Map<string, string>();
  /** The tables behind the sources, which a step that is left to fill in does not name. */
  readonly inputs = new Set<string>();

  constructor(
    private readonly node: Node,
    /** What the next step reads. */
    private from: string,
  ) {
    for (const [key, table] of node.tables) this.named.set(`nodes.${key}`, inSql(table));
  }

  add(query: (from: string) => string): void {
    this.queries.push(query(this.from));
    this.from = 'previous';
  }

  unfinished(place: Settings, message: string, original?: string): void {
    const { sql } = this.node.conversion.unfinishedStep(place, message, original);
    this.add(() => sql);
  }

  async link(link: Settings): Promise<void> {
    const { conversion, dialect, tables } = this.node;
    const tableOf = (key: string): string | undefined => (key === 'df' ? this.from : this.named.get(key));
    const query = link.at('expr', 'sql_expr');
    if (typeof query.value === 'string') {
      const sql = query.value.replace(PLACEHOLDER, (whole, key: string) => tableOf(key) ?? whole);
      const readable = ['previous', ...tables.values(), ...this.inputs];
      const translated = await toQuery(conversion, query, sql, { dialect, tables: readable });
      return this.add(() => translated);
    }
    const {
      func_name: name,
      func_args: args = [],
      func_kwargs: kwargs = {},
      ...rest
    } = isContainer(link.value) ? link.value : {};
    const plain = (value: unknown): unknown =>
      isContainer(value) && Object.keys(value).join() === 'value' ? value.value : value;
    const sql =
      Object.keys(rest).every((key) => key === 'dataframe_api') && Array.isArray(args) && isContainer(kwargs)
        ? callAsSql(String(name), {
            args: args.map(plain),
            kwargs: Object.fromEntries(Object.entries(kwargs).map(([key, value]) => [key, plain(value)])),
            from: this.from,
            tableOf: (value) => tableOf(/^\{(.+)\}$/.exec(String(value))?.[1] ?? ''),
          })
        : undefined;
    if (sql === undefined)
      return this.unfinished(
        link,
        `Rewrite this dataframe call as SQL over ${this.from}, or as a python step.`,
        stringify(link.value, { lineWidth: 0 }),
      );
    link.take();
    this.add(() => sql);
  }
}

async function expectationOf({ conversion, dialect }: Node, place: Settings, i: number): Promise<WrittenExpectation> {
  const expr = place.at('expr.value', 'expr.expr', 'expr');
  const isCall = /\b(nw|pl|F)\.|\bcol\(/.test(String(expr.value));
  const share = Number(place.at('tolerance.rel').scalar());
  return {
    name: place.at('name').text() ?? `rule_${i + 1}`,
    sql: isCall
      ? conversion.unfinished(expr, 'Rewrite this dataframe expression as SQL.', expr.text())
      : await toExpression(conversion, expr, undefined, { dialect }),
    per: place.at('type').oneOf({ row: 'row', aggregate: 'table' }) === 'table' ? 'table' : undefined,
    action: place.at('action').oneOf({ warn: 'warn', drop: 'drop', quarantine: 'quarantine', fail: 'fail' }),
    tolerance: share > 0 ? `${Number((share * 100).toFixed(6))}%` : place.at('tolerance.abs').integer() || undefined,
  };
}

/** Returns the table that holds a source other than the node's first. Files get a table of their own. */
function sideTableOf(node: Node, source: Settings, label: string): string | undefined {
  const load = loadOf(node, source);
  return load ? node.conversion.addTable(`${node.name}_${label}`, { dated: false, ...load }) : tableOf(node, source);
}

/** Converts a node's sources to its first steps. If its first source is files, the table loads them itself. */
async function stepsOf(node: Node, sources: readonly Settings[]): Promise<{ load?: TableDefinition; steps: Steps }> {
  const [main] = sources;
  const load = main && loadOf(node, main);
  const first = main && !load ? tableOf(node, main) : undefined;
  const steps = new Steps(node, first === undefined ? 'previous' : inSql(first));
  if (main && !load && first === undefined) steps.unfinished(main, UNKNOWN_SOURCE);
  for (const source of sources) {
    const label = source.at('name').text() ?? 'source';
    const shaping = await shapingOf(node, source);
    const table = source === main ? first : sideTableOf(node, source, label);
    if (source === main) for (const query of shaping) steps.add(query);
    else if (table === undefined) steps.unfinished(source, UNKNOWN_SOURCE);
    if (table === undefined) continue;
    steps.inputs.add(table);
    steps.named.set(
      `sources.${label}`,
      shaping.reduce((from, query) => `(${query(from)})`, inSql(table)),
    );
  }
  return { load, steps };
}

/** Returns the table for a node, and adds any further tables and sinks that it needs. */
export async function convertNode(node: Node): Promise<TableDefinition> {
  const { settings } = node;
  const sources = settings.at('sources', 'source').items();
  const { load, steps } = await stepsOf(node, sources);
  for (const link of settings.at('transformer.nodes').items()) await steps.link(link);
  if (!load && steps.queries.length === 0) {
    if (sources.length > 0) steps.add((from) => `select * from ${from}`);
    else steps.unfinished(settings.at('sources'), UNKNOWN_SOURCE);
  }

  const streaming = sources.filter((source) => source.at('as_stream').flag());
  for (const source of streaming.filter((one) => !one.at('path').exists))
    source
      .at('as_stream')
      .note(
        'review',
        'The table is made from all of its input whenever that changes. To read only what is new, make the input dated and incremental.',
      );
  const expect = [];
  for (const [i, place] of settings.at('expectations').items().entries())
    expect.push(await expectationOf(node, place, i));
  const { description, ...written } = await convertSinks(node, streaming.length > 0);
  settings.noteEach('unneeded', {
    'root_path expectations_checkpoint_path': 'The ledger knows what has been read.',
    'depends_on execution_task_name': 'Jobs run in the order of what they read.',
    'time_column timestamp_key': 'It only informs. To partition the table by date, see dateColumn.',
  });
  if (settings.at('primary_keys').unread().length > 0)
    settings.at('primary_keys').note('unneeded', 'Laktory does not enforce them. To do so, add a unique constraint.');

  const { queries, inputs } = steps;
  return {
    description: [settings.at('comment', 'description').text(), description].filter(Boolean).join(' ') || undefined,
    dated: false,
    tags: settings.at('tags').texts().map(toName),
    ...load,
    inputs: [...inputs].filter((table) => !queries.some((sql) => !sql.includes('error(') && sql.includes(table))),
    ...(queries.length === 1 ? { sql: queries[0] } : { steps: queries.map((sql) => ({ sql })) }),
    expect,
    ...written,
  };
}
