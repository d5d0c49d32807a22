/** A node becomes a whole table: its sources, then a step for each link of its transformer. */
import type { WrittenExpectation } from '../../definition/schema/rules.js';
import type { TableDefinition } from '../../definition/schema/table.js';
import { toName } from '../conversion.js';
import type { Settings } from '../settings.js';
import { toExpression } from '../spark-sql.js';
import type { Node } from './node-context.js';
import { convertSinks } from './sinks.js';
import { loadOf, shapingOf, tableOf } from './sources.js';
import { inSql, Steps, UNKNOWN_SOURCE } from './steps.js';

async function expectationOf({ conversion, dialect }: Node, place: Settings, i: number): Promise<WrittenExpectation> {
  const expr = place.at('expr.value', 'expr.expr', 'expr', 'expression');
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

/** Converts a node's sources to its first steps. If its first source is files, the table loads them itself. */
async function stepsOf(node: Node, sources: readonly Settings[]): Promise<{ load?: TableDefinition; steps: Steps }> {
  const [main, ...others] = sources;
  const load = main && loadOf(node, main);
  const first = main && !load ? tableOf(node, main) : undefined;
  const steps = new Steps(node, first === undefined ? 'previous' : inSql(first));
  if (main && !load && first === undefined) steps.unfinished(main, UNKNOWN_SOURCE);
  const labelOf = (source: Settings): string => source.at('name').text() ?? 'source';
  if (main) {
    const shaping = await shapingOf(node, main);
    if (!JSON.stringify(node.settings.value).includes(`sources.${labelOf(main)}`))
      main.at('name').unused('No step refers to it.');
    if (first !== undefined) steps.nameSource(labelOf(main), first, shaping);
    for (const query of shaping) steps.add(query);
  }
  for (const source of others) await steps.addSideSource(source, labelOf(source));
  return { load, steps };
}

/** Returns the table for a node, and adds any further tables and sinks that it needs. */
export async function convertNode(node: Node): Promise<TableDefinition> {
  const { settings } = node;
  const sources = settings.at('sources', 'source').items();
  const { load, steps } = await stepsOf(node, sources);
  for (const link of settings.at('transformer.nodes').items()) await steps.link(link);
  const views = settings
    .at('sinks', 'sink')
    .items()
    .map((sink) => sink.at('view_definition'));
  const view = views.find(({ value }) => typeof value === 'string');
  if (view) await steps.query(view);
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
