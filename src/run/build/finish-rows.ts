/** What every table's rows pass before they are stored: its declared columns, shaping, rules and protection. */
import { taskVariables } from '../../calendar/template.js';
import { HeadraceError } from '../../common/errors.js';
import { identifier } from '../../common/sql.js';
import { abridge, suggest } from '../../common/words.js';
import { findByName, sameName, type Column } from '../../model/column-type.js';
import type { ExtraColumns } from '../../model/contract.js';
import { isAudit, type DeclaredColumn } from '../../model/file-source.js';
import type { Table } from '../../model/pipeline.js';
import { renderSql } from '../../model/sql-template.js';
import { selectList, type Relation, type Stamp } from '../../engines/duckdb/relation.js';
import type { Check } from '../../plan/state.js';
import { castStrictly } from '../../quality/casts.js';
import { asText, bucketize, Protector, rowHash } from '../../quality/protection.js';
import { judge, REASON } from '../../quality/rules.js';
import { DELETED } from '../../transforms/changes.js';
import type { Inputs } from '../../transforms/inputs.js';
import { changeRows, pickColumns, removesRows, renamed, requireColumns } from '../../transforms/shaping.js';
import { spill, stampOf, withDate, type Rows } from './rows.js';
import type { TaskContext } from '../task.js';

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

/** A result without any columns, as code that returns no rows gives, lacks none. */
export function requireDeclared(columns: readonly Column[], declared: readonly DeclaredColumn[]): void {
  const missing = declared.find(({ name, optional }) => !optional && !findByName(columns, name));
  if (!missing || columns.length === 0) return;
  const hint = suggest(
    missing.name,
    columns.map(({ name }) => name),
  );
  throw new HeadraceError('MISSING_COLUMN', {
    message: `The result lacks the declared column "${missing.name}".`,
    hint,
  });
}

export function asDeclared(relation: Relation, declared: readonly DeclaredColumn[]): Relation {
  if (declared.length === 0) return relation;
  requireDeclared(relation.columns, declared);
  const from = (column?: Column): { sql: string; type: string } | undefined =>
    column && { sql: identifier(column.name), type: column.type };
  const casts = declared.map(({ name, type, format }) => ({
    from: from(findByName(relation.columns, name)),
    to: { name, type },
    format,
  }));
  const others = relation.columns.filter(({ name }) => !findByName(declared, name));
  return castStrictly(relation.sql, [...casts, ...others.map((column) => ({ from: from(column), to: column }))]);
}

/** `subject` starts the sentence of the error. */
export function limitColumns(rows: Rows, declared: readonly Column[], extra: ExtraColumns, subject: string): Rows {
  const columns = rows.columns.filter(({ name }) => findByName(declared, name));
  if (extra === 'keep' || columns.length === rows.columns.length) return rows;
  if (extra === 'drop') return { sql: withDate({ ...rows, columns }, undefined).sql, columns };
  const names = rows.columns.filter((column) => !columns.includes(column)).map(({ name }) => name);
  throw new HeadraceError('SCHEMA_CONFLICT', {
    message: `${subject} has columns that are not declared: ${abridge(names, 20)}.`,
    hint: 'Declare them, or set extraColumns to keep or drop.',
  });
}

class Finisher {
  private readonly stamp?: Stamp;

  constructor(
    private readonly table: Table,
    private readonly context: TaskContext,
    private readonly inputs: Inputs,
    private readonly protector: Protector,
  ) {
    this.stamp = stampOf(table, context);
  }

  async finish(given: Rows): Promise<Finished> {
    const { table, context, inputs, stamp } = this;
    const shaped = await this.changeRows(given);
    const marked = this.markDeletes(shaped.rows);
    const rules = table.contract?.rules ?? [];
    if (rules.length === 0) return { ...shaped, rows: await this.project(marked), quarantined: 0, checks: [] };

    const rows = await spill(marked, context, stamp);
    const { columns } = rows;
    // Code that returns no rows names no columns, yet a rule about the table must still be tried.
    const sql = columns.length > 0 ? withDate(rows, stamp).sql : await inputs.anything();
    const { checks, dropped, quarantined, kept, quarantine } = await inputs.binding(() =>
      judge({
        session: context.session,
        rows: { sql, columns },
        rules,
        infoDate: stamp?.date,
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
    const { table, context, stamp } = this;
    const { shaping } = table;
    const removes = removesRows(shaping);
    if (!shaping || given.columns.length === 0 || !(removes || shaping.transformations.length > 0))
      return { rows: given, dropped: 0 };
    const change = (rows: Rows): Promise<Relation> =>
      this.inputs.relation(
        changeRows(withDate(rows, stamp), shaping, taskVariables(stamp?.date)).sql,
        table.dateColumn,
      );
    if (!removes) return { rows: await change(given), dropped: 0 };
    const before = await spill(given, context, stamp);
    const rows = await spill(await change(before), context, stamp);
    return { rows, dropped: before.count - rows.count };
  }

  private markDeletes(rows: Rows): Rows {
    const { write } = this.table;
    if (write?.mode !== 'merge' || !write.deleteWhere || rows.columns.length === 0) return rows;
    const condition = renderSql(write.deleteWhere, taskVariables(this.stamp?.date));
    return {
      sql: `select *, (${condition}) is true as ${identifier(DELETED.name)} from (${withDate(rows, this.stamp).sql})`,
      columns: [...rows.columns, DELETED],
    };
  }

  /** Gives rows the columns that are stored. Samples and quarantine pass here too, so they show no more than the table. */
  private async project(given: Rows, ...carried: Column[]): Promise<Rows> {
    const { table, protector, stamp } = this;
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
      if (protection?.method === 'hash') return protector.hash(column, protection.key);
      if (protection?.method === 'bucketize') return bucketize(column, protection.buckets);
      return protection?.method === 'drop' ? null : undefined;
    });
    if (shaping && (shaping.select ?? shaping.drop ?? shaping.rename))
      rows = await this.inputs.relation(pickColumns(withDate(rows, stamp), shaping, always).sql, table.dateColumn);

    const keys = new Map(Object.entries(encryptedColumns(table)));
    const keyOf = ({ name }: Column): string | undefined => keys.get(name.toLowerCase());
    if (contract?.rowHash) {
      const { name, columns: listed } = contract.rowHash;
      const audit = table.columns.filter(isAudit).map((column) => renamed(column.name, shaping));
      const names = rows.columns.map((column) => column.name);
      requireColumns('rowHash', listed ?? [], names);
      const others = rows.columns.filter((column) => !sameName(column.name, name));
      const hashed =
        listed ??
        others
          .map((column) => column.name)
          .filter((one) => ![...always, ...audit].includes(one))
          .sort();
      const values = hashed.map((one) => {
        const column = findByName(rows.columns, one) as Column;
        const key = keyOf(column);
        // A plain hash of a secret value would let it be guessed.
        return key === undefined ? asText(column) : protector.hash(column, key);
      });
      const items = [...others.map((column) => identifier(column.name)), `${rowHash(values)} as ${identifier(name)}`];
      rows = { sql: `select ${items.join(', ')} from (${rows.sql})`, columns: [...others, { name, type: 'string' }] };
    }
    return replaceColumns(rows, (column) => {
      const key = keyOf(column);
      return key && protector.encrypt(column, key);
    });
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

export async function finishRows(table: Table, context: TaskContext, inputs: Inputs, rows: Rows): Promise<Finished> {
  const protector = await Protector.open(table.contract, context.workspace.secrets, context.session);
  return new Finisher(table, context, inputs, protector).finish(rows);
}
