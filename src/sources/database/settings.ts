/** What a table takes of a database, once that is checked. */
import type { DatabaseConnection } from '../../model/connection.js';
import type { RemoteSource } from '../../model/source.js';
import type { SqlTemplate } from '../../model/sql-template.js';

export interface Offset {
  readonly column: string;
  /** The table's protected columns, of which not even a hash may be remembered. */
  readonly protected?: readonly string[];
  /** The amount is in the column's own numbers, or in seconds. */
  readonly overlap?: { readonly amount: number; readonly isTime: boolean; readonly key: readonly string[] };
}

export interface DatabaseSource extends RemoteSource {
  readonly type: 'database';
  readonly connection: DatabaseConnection;
  readonly from: { readonly table: string } | { readonly query: SqlTemplate };
  /** `format` is how a column of text or numbers spells a date. */
  readonly dateColumn?: { readonly name: string; readonly format?: string };
  readonly columns?: readonly string[];
  readonly limit?: number;
  /** The types that the table declares, which settle what the database leaves open. */
  readonly declared: Readonly<Record<string, string>>;
  /** The columns, in lower case, that are declared with `round`. */
  readonly rounded: readonly string[];
  readonly changeCheck: 'checksum' | 'count' | { readonly sql: SqlTemplate };
  readonly offset?: Offset;
}
