/** The rows of one partition, or those that it set aside. Unlike a query, it fetches no other partition's files. */
import { toRelation } from '../engines/duckdb/relation.js';
import type { Row } from '../engines/duckdb/values.js';
import type { Column } from '../model/column-type.js';
import type { Table } from '../model/pipeline.js';
import type { PartitionKey } from '../plan/state.js';
import { Scratch } from '../platform/scratch.js';
import type { Workspace } from '../run/workspace.js';
import { viewOf } from './query.js';

export interface RowsWanted {
  readonly of: 'rows' | 'rejected' | 'quarantine';
  readonly page?: { readonly limit: number; readonly offset: number };
}

export interface Rows {
  /** Without the date column. */
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  readonly total: number;
}

/** One page of a partition's rows, or of those that were set aside. */
export async function readRows(
  workspace: Workspace,
  table: Table,
  key: PartitionKey,
  { of, page }: RowsWanted,
): Promise<Rows> {
  const partitions = new Map([[key, await workspace.ledger.partition(table.id, key)]]);
  const scratch = new Scratch();
  try {
    const view = await viewOf(
      of === 'rows' ? table.name : `${table.name}__${of}`,
      table,
      workspace,
      scratch,
      partitions,
    );
    return await workspace.engine.withSession({ timezone: table.timezone }, async (session) => {
      const { sql, columns } = await toRelation(session, view, table.dateColumn);
      const rows = await session.rows(page ? `${sql} limit ${page.limit} offset ${page.offset}` : sql);
      return { columns, rows, total: page ? await session.count(view) : rows.length };
    });
  } finally {
    await scratch.remove();
  }
}
