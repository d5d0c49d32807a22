/**
 * A project in the generator's own terms, and the definition that it stands for. Every table has the columns `id`,
 * `seq`, `op` and an amount, so any table can read any other.
 */
import { DATES, type Definition, type Job, type Settings } from './history.js';

export interface Write {
  mode: 'append' | 'append-changed' | 'merge';
  ordered?: boolean;
  scd2?: boolean;
  deletes?: boolean;
  snapshot?: boolean;
}

export interface Source {
  /** The first letter of its files' names. */
  prefix: string;
  dateColumn?: boolean;
  declared?: boolean;
  archive?: boolean;
  onRemoved?: boolean;
  vanishedDates?: boolean;
  protect?: boolean;
  tolerant?: boolean;
  constraint?: 'unique' | 'references';
  /** What the column `note` holds. With `drift`, some files lack it. */
  notes: 'words' | 'numbers' | 'codes' | 'drift';
}

export interface Query {
  input: string;
  select: 'all' | 'rows' | 'sums';
  window?: 'two days' | 'any of two days' | 'latest' | 'running total';
  incremental?: boolean;
}

export interface Table {
  name: string;
  dated: boolean;
  source?: Source;
  query?: Query;
  write?: Write;
  lookup?: boolean;
  transient?: boolean;
  output?: 'rows' | 'sums';
  filter?: 'table' | 'output';
  rule?: 'warn' | 'drop' | 'quarantine' | 'fail';
  factor?: number;
  addsColumn?: boolean;
  renamesAmount?: boolean;
  distinct?: boolean;
  retain?: number;
  delta?: boolean;
}

export interface Sink {
  table: string;
  format: 'csv' | 'jsonl';
  filter?: boolean;
  window?: boolean;
}

export interface Design {
  onChange?: 'all' | 'tracked';
  hasStart: boolean;
  tables: Table[];
  sink?: Sink;
}

/** The whole table that lookups read. */
export const LOOKUP = 'rates';

const FILTER = ['id <> 3'];
const YESTERDAY = '@infoDate - 1';

export function outputOf(table: Table): string {
  return `${table.name}_part`;
}

/** The table that has this name, or whose output has. */
export function tableOf({ tables }: Design, name: string): Table {
  return tables.find((table) => table.name === name || outputOf(table) === name) as Table;
}

function amountOf(design: Design, name: string): string {
  return design.tables.some((table) => table.name === name && table.renamesAmount) ? 'worth' : 'amount';
}

/** Leaves out the keys that are not set, and gives undefined if none is. */
function compact<T extends Settings>(settings: T): T | undefined {
  const entries = Object.entries(settings).filter(([, value]) => value !== undefined && value !== false);
  return entries.length > 0 ? (Object.fromEntries(entries) as T) : undefined;
}

function lookupTerm(design: Design, { lookup }: Table): string {
  return lookup ? ` + (select coalesce(sum(abs(l.${amountOf(design, LOOKUP)})), 0) from ${LOOKUP} l)` : '';
}

function sums(amount: string, from: string): string {
  return `select id, max(seq) as seq, max(op) as op, ${amount} as amount from ${from} group by id`;
}

function sqlOf(design: Design, table: Table, { input, select, window }: Query): string {
  const amount = amountOf(design, input);
  const before = `(select count(*) from ${table.name})`;
  const added = lookupTerm(design, table) + (window === 'running total' ? ` + ${before}` : '');
  if (select === 'sums') return sums(`sum(${amount})${added}`, input);
  if (select === 'rows') return `select id, seq, op, ${amount}${added} as amount from ${input}`;
  return `select * exclude (${amount}), ${amount}${added} as amount from ${input}`;
}

function inputsOf({ name }: Table, { input, window, incremental }: Query): Job['inputs'] {
  if (incremental) return { [input]: { incremental } };
  if (window === 'two days') return { [input]: { from: YESTERDAY } };
  if (window === 'any of two days') return { [input]: { from: YESTERDAY, require: 'any' } };
  if (window === 'latest') return { [input]: { latest: true } };
  return window && { [name]: { from: YESTERDAY, to: YESTERDAY } };
}

function sourceKeys(design: Design, table: Table, source: Source): Settings {
  const { constraint } = source;
  const target = constraint === 'references' ? { table: LOOKUP, column: 'id' } : {};
  const id = constraint && { type: 'int', constraints: [{ type: constraint, ...target, action: 'quarantine' }] };
  const datedByName = table.dated && !source.dateColumn;
  return {
    source: 'landing',
    files: `${source.prefix}_${datedByName ? '{yyyyMMdd}_' : ''}*.csv`,
    dateColumn: source.dateColumn && 'day',
    columns: source.declared ? { id: id ?? 'int', seq: 'int', amount: 'decimal(10,2)' } : compact({ id }),
    archive: source.archive && 'done',
    onRemoved: source.onRemoved && 'delete',
    vanishedDates: source.vanishedDates && 'delete',
    protect: source.protect && { note: 'hash' },
    maxRejected: source.tolerant && 1,
    schemaPolicy: source.notes === 'drift' && 'lenient',
    sql: table.lookup && `select * replace (amount${lookupTerm(design, table)} as amount) from previous`,
  };
}

function writeKeys({ mode, ordered, scd2, deletes, snapshot }: Write): Settings | undefined {
  if (mode !== 'merge') return { mode };
  const order = snapshot ? 'info_date' : 'seq';
  const orderBy = (ordered || scd2 || snapshot) && order;
  return compact({ mode, keys: ['id'], orderBy, scd: scd2 && 2, deleteWhere: deletes && "op = 'D'", snapshot });
}

function outputKeys({ output, filter }: Table): Settings | undefined {
  return compact({
    sql: output === 'sums' && sums('sum(amount)', 'previous'),
    filters: filter === 'output' && FILTER,
    select: ['id', 'seq', 'op', 'amount'],
  });
}

function tableKeys(design: Design, table: Table): Job {
  const { source, query, write, rule, factor } = table;
  const keys = compact({
    ...(source && sourceKeys(design, table, source)),
    ...(query && { sql: sqlOf(design, table, query), inputs: inputsOf(table, query) }),
    transformations: compact({ amount: factor && `amount * ${factor}`, twice: table.addsColumn && 'seq * 2' }),
    filters: table.filter === 'table' && FILTER,
    distinct: table.distinct && ['id'],
    expect: rule && [
      { name: 'positive', sql: 'amount > 0', action: table.transient && rule === 'quarantine' ? 'drop' : rule },
    ],
    rename: table.renamesAmount && { amount: 'worth' },
    write: write && writeKeys(write),
    outputs: table.output && { [outputOf(table)]: outputKeys(table) },
    transient: table.transient,
    retain: table.retain && `${table.retain}d`,
    storage: table.delta && { format: 'delta' },
  });
  return { ...(!table.dated && { dated: false }), ...keys } as Job;
}

function sinkKeys(design: Design, { table, format, filter, window }: Sink): Job {
  return compact({
    ...(format === 'csv' ? { type: 'csv' } : { type: 'files', format }),
    table,
    path: 'out',
    fileName: tableOf(design, table).dated ? '@infoDate' : 'whole',
    from: window && YESTERDAY,
    filters: filter && FILTER,
  }) as Job;
}

export function definitionOf(design: Design): Definition {
  const { onChange, hasStart, tables, sink } = design;
  return compact({
    name: 'shop',
    start: hasStart && DATES[0],
    onChange,
    trackDays: 2,
    retries: 0,
    keys: tables.some(({ source }) => source?.protect) && { k: { secret: 'HISTORIES_KEY' } },
    sources: { landing: { type: 'files', path: 'landing' } },
    tables: Object.fromEntries(tables.map((table) => [table.name, tableKeys(design, table)])),
    sinks: sink && { feed: sinkKeys(design, sink) },
  }) as Definition;
}
