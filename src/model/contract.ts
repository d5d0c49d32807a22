/** What a table promises of its rows, and how it stores them, once that is checked. It is plain data. */
import type { Column } from './column-type.js';
import type { SecretReference } from './secret.js';
import type { SqlTemplate } from './sql-template.js';

export type Action = 'warn' | 'drop' | 'quarantine' | 'fail';

export type Allowance = { readonly rows: number } | { readonly percent: number };

export type Test =
  | { readonly kind: 'row' | 'table'; readonly sql: SqlTemplate }
  | { readonly kind: 'not_null'; readonly column: string }
  | { readonly kind: 'unique'; readonly columns: readonly string[] }
  | { readonly kind: 'regexp'; readonly column: string; readonly pattern: string }
  | { readonly kind: 'past' | 'future'; readonly column: string; readonly seconds: number }
  | {
      readonly kind: 'freshness';
      readonly column: string;
      readonly seconds: number;
      readonly groupBy: readonly string[];
    }
  | { readonly kind: 'accepted'; readonly column: string; readonly values: readonly string[] }
  | { readonly kind: 'range'; readonly column: string; readonly min?: string; readonly max?: string }
  | { readonly kind: 'references'; readonly column: string; readonly table: string; readonly to: string };

/** A constraint or an expectation. */
export interface Rule {
  readonly name: string;
  readonly action: Action;
  readonly tolerance: Allowance;
  readonly test: Test;
}

export type Protection = { readonly column: string } & (
  | { readonly method: 'hash' | 'encrypt'; readonly key: string }
  | { readonly method: 'bucketize'; readonly buckets: readonly (readonly [number, string])[] }
  | { readonly method: 'drop' }
);

/** The secrets with which columns are hashed and encrypted, by the key's id. */
export type Keys = Readonly<Record<string, SecretReference>>;

export type ExtraColumns = 'keep' | 'drop' | 'refuse';

export interface Contract {
  readonly extraColumns: ExtraColumns;
  readonly rules: readonly Rule[];
  readonly protections: readonly Protection[];
  /** A table that protects anything has all of the pipeline's keys, since stored values may be under an earlier one. */
  readonly keys: Keys;
  readonly rowHash?: { readonly name: string; readonly columns?: readonly string[] };
}

/** What a job demands of one of its inputs. */
export interface InputModel extends Pick<Contract, 'extraColumns' | 'rules'> {
  readonly name: string;
  readonly columns: readonly (Column & { readonly optional?: boolean })[];
}

export interface Merge {
  readonly mode: 'merge';
  readonly keys: readonly string[];
  readonly orderBy?: string;
  readonly deleteWhere?: SqlTemplate;
  readonly nullKeys: 'fail' | 'match';
  readonly ignoreNulls: boolean;
  /** Whether each batch holds all keys, so that one which it lacks has been deleted. */
  readonly snapshot?: boolean;
  readonly include?: readonly string[];
  readonly exclude: readonly string[];
  /** The names of the two columns of a type 2 history. */
  readonly history?: { readonly from: string; readonly to: string };
}

/** How new rows meet those that the table has. A table without one replaces them. */
export type WriteMode = { readonly mode: 'append' | 'append-changed' } | Merge;

export type Compression = 'snappy' | 'zstd' | 'gzip' | 'lz4' | 'brotli' | 'none';

export interface TableStorage {
  readonly format: 'parquet' | 'delta';
  /** This location takes the place of the lake's root. */
  readonly location?: string;
  readonly compression?: Compression;
  readonly sortBy?: readonly { readonly column: string; readonly descending: boolean }[];
  readonly fileBytes?: number;
  readonly partitionBy?: readonly string[];
  /** The tags that the table's S3 objects are given. */
  readonly tags?: Readonly<Record<string, string>>;
}

/** Whether a rule judges the table as a whole, and so picks no rows. */
export function isPerTable({ test }: Pick<Rule, 'test'>): boolean {
  return test.kind === 'table' || test.kind === 'freshness';
}
