/** What every table's rows pass before they are stored: shaping, rules and protection. */
import { taskVariables } from '../../calendar/template.js';
import { identifier } from '../../common/sql.js';
import { selectList, type PartitionDate, type Relation } from '../../engines/duckdb/relation.js';
import { findByName, sameName, type Column } from '../../model/column-type.js';
import type { Contract } from '../../model/contract.js';
import { isAudit } from '../../model/declared-column.js';
import type { Table } from '../../model/pipeline.js';
import { renderSql } from '../../model/sql-template.js';
import type { Check } from '../../plan/state.js';
import { asText, bucketize, Protector, rowHash, type HashedColumn } from '../../quality/protection.js';
import { judge, REASON } from '../../quality/rules.js';
import { DELETED } from '../../transforms/changes.js';
import type { Inputs } from '../../transforms/inputs.js';
import { changeRows, pickColumns, removesRows, renamed, requireColumns } from '../../transforms/shaping.js';
import type { TaskTools } from '../tools.js';
import { spill, withDate, type Rows } from './rows.js';
import { partitionDateOf, type Target } from './target.js';

export interface Finished {
  /** For a merge, they also have {@link DELETED}. */
  readonly rows: Rows;
  readonly dropped: number;
  readonly quarantined: number;
  readonly quarantine?: Relation;
  readonly checks: readonly Check[];
}

/** The id of the key of each column that is stored encrypted. */
export function encryptedColumns({ contract, shaping }: Table): Record<string, string> {
  const encrypted = contract?.protections.flatMap((one) =>
    one.method === 'encrypt' ? [[renamed(one.column, shaping).toLowerCase(), one.key] as const] : [],
  );
  return Object.fromEntries(encrypted ?? []);
}

class Finisher {
  private readonly table: Table;
  private readonly tools: TaskTools;
  private readonly partitionDate?: PartitionDate;

  constructor(
    target: Target,
    private readonly inputs: Inputs,
    private readonly protector: Protector,
  ) {
    this.table = target.table;
    this.tools = target.tools;
    this.partitionDate = partitionDateOf(target);
  }

  async finish(given: Rows): Promise<Finished> {
    const { table, tools, inputs, partitionDate } = this;
    const shaped = await this.changeRows(given);
    const marked = this.markDeletes(shaped.rows);
    const rules = table.contract?.rules ?? [];
    if (rules.length === 0) return { ...shaped, rows: await this.project(marked), quarantined: 0, checks: [] };

    const rows = await spill(marked, tools, partitionDate);
    const { columns } = rows;
    // Code that returns no rows names no columns, yet a rule about the table must still be tried.
    const sql = columns.length > 0 ? withDate(rows, partitionDate).sql : await inputs.anything();
    const { checks, dropped, quarantined, kept, quarantine } = await inputs.binding(() =>
      judge({
        session: tools.session,
        rows: { sql, columns },
        rules,
        infoDate: partitionDate?.date,
        exempt: findByName(columns, DELETED.name) && identifier(DELETED.name),
        show: async (some) => without(await this.project({ sql: some, columns }), DELETED),
      }),
    );
    const reason = { name: REASON, type: 'string' };
    return {
      rows: await this.project(dropped + quarantined > 0 ? { sql: kept, columns } : rows),
      dropped: shaped.dropped + dropped,
      quarantined,
      quarantine:
        quarantined > 0
          ? without(await this.project({ sql: quarantine, columns: [...columns, reason] }, reason), DELETED)
          : undefined,
      checks,
    };
  }

  private async changeRows(given: Rows): Promise<{ rows: Rows; dropped: number }> {
    const { table, tools, partitionDate } = this;
    const { shaping } = table;
    const removes = removesRows(shaping);
    if (!shaping || given.columns.length === 0 || !(removes || shaping.transformations.length > 0))
      return { rows: given, dropped: 0 };
    const change = (rows: Rows): Promise<Relation> =>
      this.inputs.relation(
        changeRows(withDate(rows, partitionDate), shaping, taskVariables(partitionDate?.date)).sql,
        table.dateColumn,
      );
    if (!removes) return { rows: await change(given), dropped: 0 };
    const before = await spill(given, tools, partitionDate);
    const rows = await spill(await change(before), tools, partitionDate);
    return { rows, dropped: before.count - rows.count };
  }

  private markDeletes(rows: Rows): Rows {
    const { write } = this.table;
    if (write?.mode !== 'merge' || !write.deleteWhere || rows.columns.length === 0) return rows;
    const condition = renderSql(write.deleteWhere, taskVariables(this.partitionDate?.date));
    return {
      sql: `select *, (${condition}) is true as ${identifier(DELETED.name)} from (${withDate(rows, this.partitionDate).sql})`,
      columns: [...rows.columns, DELETED],
    };
  }

  /** Gives rows the columns that are stored. Samples and quarantine pass here too, so they show no more than the table. */
  private async project(given: Rows, ...carried: Column[]): Promise<Rows> {
    const { table, protector, partitionDate } = this;
    const { shaping, contract } = table;
    if (given.columns.length === 0) return given;
    const always = [...carried, DELETED].map(({ name }) => name).filter((name) => findByName(given.columns, name));
    const protections = contract?.protections ?? [];
    requireColumns(
      'protect',
      protections.map(({ column }) => column),
      given.columns.map(({ name }) => name),
    );

    let rows = replaceColumns(given, (column) => {
      const protection = protections.find((one) => sameName(one.column, column.name));
      if (protection?.method === 'hash') return protector.hash(this.asHashed(column), protection.key);
      if (protection?.method === 'bucketize') return bucketize(column, protection.buckets);
      return protection?.method === 'drop' ? null : undefined;
    });
    if (shaping && (shaping.select ?? shaping.drop ?? shaping.rename))
      rows = await this.inputs.relation(
        pickColumns(withDate(rows, partitionDate), shaping, always).sql,
        table.dateColumn,
      );

    if (contract?.rowHash) rows = this.withRowHash(rows, contract.rowHash, always);
    return replaceColumns(rows, (column) => {
      const key = this.encryptionKeyOf(column);
      return key && protector.encrypt(column, key);
    });
  }

  /** The type of an undeclared column of a source may widen from one date to the next, which must not change a hash. */
  private asHashed(column: Column): HashedColumn {
    const { source, columns, shaping } = this.table;
    const isDeclared = columns.some(
      ({ name }) => sameName(name, column.name) || sameName(renamed(name, shaping), column.name),
    );
    return { ...column, isInferred: source !== undefined && !isDeclared };
  }

  private encryptionKeyOf({ name }: Column): string | undefined {
    return new Map(Object.entries(encryptedColumns(this.table))).get(name.toLowerCase());
  }

  /** Adds the hash of the listed columns or, without a list, of all but those that are `carried` or tell of the load. */
  private withRowHash(
    rows: Rows,
    { name, columns: listed }: NonNullable<Contract['rowHash']>,
    carried: readonly string[],
  ): Rows {
    const { table, protector } = this;
    const audit = table.columns.filter(isAudit).map((column) => renamed(column.name, table.shaping));
    const others = rows.columns.filter((column) => !sameName(column.name, name));
    requireColumns(
      'rowHash',
      listed ?? [],
      rows.columns.map((column) => column.name),
    );
    const hashed =
      listed ??
      others
        .map((column) => column.name)
        .filter((one) => ![...carried, ...audit].includes(one))
        .sort();
    const values = hashed.map((one) => {
      const column = findByName(rows.columns, one) as Column;
      const key = this.encryptionKeyOf(column);
      // A plain hash of a secret value would let it be guessed.
      return key === undefined ? asText(this.asHashed(column)) : protector.hash(this.asHashed(column), key);
    });
    const items = [...others.map((column) => identifier(column.name)), `${rowHash(values)} as ${identifier(name)}`];
    return { sql: `select ${items.join(', ')} from (${rows.sql})`, columns: [...others, { name, type: 'string' }] };
  }
}

/** `textOf` gives SQL for a column's new value, which is text; null to remove the column; or nothing to leave it. */
function replaceColumns(rows: Rows, textOf: (column: Column) => string | null | undefined): Rows {
  const all = rows.columns.map((column) => ({ ...column, sql: textOf(column) }));
  if (all.every(({ sql }) => sql === undefined)) return rows;
  const kept = all.filter(({ sql }) => sql !== null);
  return {
    sql: `select ${selectList(kept.map(({ name, sql }) => `${sql ?? identifier(name)} as ${identifier(name)}`))} from (${rows.sql})`,
    columns: kept.map(({ name, type, sql }) => ({ name, type: sql ? 'string' : type })),
  };
}

function without(rows: Rows, { name }: Column): Rows {
  return replaceColumns(rows, (column) => (column.name === name ? null : undefined));
}

/** Takes a table's rows through its shaping, its rules and its protection. */
export async function finishRows(target: Target, inputs: Inputs, rows: Rows): Promise<Finished> {
  const { table, tools } = target;
  const protector = await Protector.open(table.contract, tools.workspace.secrets, tools.session);
  return new Finisher(target, inputs, protector).finish(rows);
}
