/** Draws small projects, and edits of them. */
import { LOOKUP, outputOf, tableOf, type Design, type Query, type Source, type Table, type Write } from './design.js';
import type { Dice } from './dice.js';

const DERIVED = ['alpha', 'beta', 'gamma', 'omega'];

function drawWrite(dice: Dice, feed: 'files' | 'window' | 'incremental'): Write | undefined {
  const merge = (): Write => ({
    mode: 'merge',
    ordered: dice.chance(60),
    scd2: dice.chance(30),
    deletes: dice.chance(40),
    snapshot: feed === 'incremental' && dice.chance(25, 'snapshot'),
  });
  return dice.weighted<(() => Write) | undefined>([
    [3, () => ({ mode: 'append' }), 'append'],
    [1, () => ({ mode: 'append-changed' }), 'append'],
    [5, merge, 'merge'],
  ])?.();
}

function drawRule(dice: Dice): Table['rule'] {
  return dice.pick(['warn', 'drop', 'drop', 'quarantine', 'quarantine', 'quarantine', 'fail']);
}

/** The settings that a table with a source and a derived table have in common. */
function drawShaping(dice: Dice, { dated, write, transient }: Table): Partial<Table> {
  const output = !write && !transient && dice.chance(15, 'output') ? dice.pick(['rows', 'sums']) : undefined;
  return {
    output,
    filter: dice.chance(20) ? dice.pick(['table', output ? 'output' : 'table']) : undefined,
    rule: dice.chance(20, 'rule') ? drawRule(dice) : undefined,
    factor: dice.chance(10) ? 2 : undefined,
    distinct: dice.chance(8),
    delta: !transient && dice.chance(12, 'delta'),
    retain: dated && !transient && dice.chance(8, 'retain') ? dice.between(1, 2) : undefined,
  };
}

function drawSource(dice: Dice, hasLookup: boolean): Table {
  const write = dice.chance(18, 'fileBatches') ? drawWrite(dice, 'files') : undefined;
  const dated = dice.chance(write ? 35 : 95);
  const dateColumn = dated && !write && dice.chance(22, 'dateColumn');
  const archive = dice.chance(20, 'archive');
  const protect = dice.chance(14, 'protect');
  const mayDrift = !protect && !dateColumn;
  const source: Source = {
    prefix: 'o',
    dateColumn,
    archive,
    protect,
    declared: !dice.chance(60, 'inferred'),
    onRemoved: !archive && dice.chance(12, 'onRemoved'),
    vanishedDates: dateColumn && dice.chance(35, 'vanishedDates'),
    tolerant: dice.chance(15, 'badRow'),
    constraint: dice.chance(12, 'rule') ? dice.pick(['unique', hasLookup ? 'references' : 'unique']) : undefined,
    notes: dice.weighted<Source['notes']>([
      [3, 'words'],
      [2, 'numbers', 'inferred'],
      [1, 'codes', 'inferred'],
      [mayDrift ? 1 : 0, 'drift', 'drift'],
    ]),
  };
  const table: Table = { name: 'orders', dated, source, write, lookup: hasLookup && dice.chance(30) };
  const retain = dated && dice.chance(25, 'retain') ? dice.between(1, 2) : undefined;
  return { ...table, ...drawShaping(dice, table), retain };
}

function drawWindow(dice: Dice): Query['window'] {
  return dice.pick(['two days', 'two days', 'two days', 'any of two days', 'latest', 'running total']);
}

/** The tables and outputs that a new table or a sink may read. Later ones are likelier, which makes chains. */
function drawInput(dice: Dice, tables: readonly Table[]): string {
  const readable = tables.filter(({ name }) => name !== LOOKUP);
  const table = dice.chance(65) ? (readable.at(-1) as Table) : dice.pick(readable);
  return table.output && dice.chance(60) ? outputOf(table) : table.name;
}

function drawDerived(dice: Dice, design: Design): Table {
  const input = drawInput(dice, design.tables);
  const read = tableOf(design, input);
  const dated = read.dated && dice.chance(50);
  const incremental = !dated && dice.chance(60);
  // A table that takes a whole input in as changes depends on when it ran, by design.
  const accumulates = read.dated && dice.chance(dated ? 8 : 70);
  const write = accumulates ? drawWrite(dice, incremental ? 'incremental' : 'window') : undefined;
  const transient = !write && dice.chance(22, 'transient');
  const window = dated && dice.chance(50, 'window') ? drawWindow(dice) : undefined;
  const isUnfit = (window === 'running total' && (transient || write)) || (window === 'latest' && write);
  const query: Query = {
    input,
    select: write?.snapshot ? 'all' : dice.pick(['rows', 'sums', read.write ? 'rows' : 'all']),
    window: isUnfit ? 'two days' : window,
    incremental: write && incremental,
  };
  const name = DERIVED[design.tables.filter((table) => table.query).length] as string;
  const lookup = design.tables.some((table) => table.name === LOOKUP) && dice.chance(60);
  const table: Table = { name, dated, query, write, transient, lookup };
  return { ...table, ...drawShaping(dice, table) };
}

/** Two to four jobs, and perhaps a table for lookups. */
export function drawProject(dice: Dice): Design {
  const hasLookup = dice.chance(25, 'lookup');
  const rates: Table = { name: LOOKUP, dated: false, source: { prefix: 'r', notes: 'words', declared: true } };
  const design: Design = {
    onChange: dice.allows('onChange') ? dice.pick(['all', 'all', 'tracked']) : undefined,
    hasStart: !dice.chance(25, 'noStart'),
    tables: [...(hasLookup ? [rates] : []), drawSource(dice, hasLookup)],
  };
  const hasSink = dice.chance(25, 'sink');
  for (let left = dice.pick([1, 1, 2, 2, hasSink || hasLookup ? 1 : 3]); left > 0; left--)
    design.tables.push(drawDerived(dice, design));
  if (!hasSink) return design;
  const table = drawInput(dice, design.tables);
  const window = tableOf(design, table).dated && dice.chance(15, 'window');
  return { ...design, sink: { table, format: dice.pick(['csv', 'jsonl']), window } };
}

/** Changes one thing about a copy of the project. */
export function drawEdit(dice: Dice, before: Design): Design {
  const design = structuredClone(before);
  const { tables, sink } = design;
  const table = dice.pick(tables);
  const { source, query, write } = table;
  const when = (condition: unknown, weight: number): number => (condition ? weight : 0);
  const hasLookup = table.name !== LOOKUP && tables.some(({ name }) => name === LOOKUP);
  const isPlainQuery = query && !write;
  const mayBeTransient =
    isPlainQuery && !table.output && !table.delta && !table.retain && query.window !== 'running total';
  const feed = query?.incremental ? 'incremental' : 'window';
  dice.weighted<() => unknown>([
    [3, () => (table.filter = table.filter ? undefined : 'table')],
    [when(table.output, 6), () => (table.filter = table.filter === 'output' ? 'table' : 'output')],
    [3, () => (table.factor = table.factor ? undefined : dice.pick([2, 1.5]))],
    [2, () => (table.addsColumn = !table.addsColumn)],
    [3, () => (table.renamesAmount = !table.renamesAmount)],
    [1, () => (table.distinct = !table.distinct)],
    [2, () => (table.rule = table.rule && dice.chance(50) ? undefined : drawRule(dice)), 'rule'],
    [when(!table.transient, 1), () => (table.delta = !table.delta), 'delta'],
    [when(hasLookup, 2), () => (table.lookup = !table.lookup)],
    [when(!write && !table.transient && !table.output, 1), () => (table.output = 'rows'), 'output'],
    [when(source, 3), () => source && (source.declared = !source.declared), 'inferred'],
    [when(source && !source.onRemoved, 1), () => source && (source.archive = !source.archive), 'archive'],
    [when(source?.protect, 2), () => source && (source.protect = false)],
    [when(mayBeTransient, 4), () => (table.transient = !table.transient), 'transient'],
    [when(query && !write?.snapshot, 2), () => query && (query.select = query.select === 'sums' ? 'rows' : 'sums')],
    [when(isPlainQuery && table.dated, 3), () => query && (query.window = query.window ? undefined : 'two days')],
    [
      when(query && write && !table.dated && !write.snapshot, 5),
      () => query && (query.incremental = !query.incremental),
    ],
    [when(write && query?.select !== 'sums', 3), () => (table.write = redrawWrite(dice, table, feed))],
    [when(tables.length < 4, 1), () => tables.push(drawDerived(dice, design))],
    [when(sink, 2), () => sink && (sink.filter = !sink.filter)],
  ])();
  return design;
}

/** A snapshot needs the date column, so a table becomes one only if it selects everything. */
function redrawWrite(dice: Dice, { source, query }: Table, feed: 'window' | 'incremental'): Write | undefined {
  const write = drawWrite(dice, source ? 'files' : feed);
  return write && { ...write, snapshot: write.snapshot && query?.select === 'all' };
}
