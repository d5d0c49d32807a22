/** A column that a table's definition declares. */
import type { Column } from './column-type.js';

/** Where the value of a column that is not in the file comes from. */
export type Added =
  | { readonly kind: 'path' | 'header'; readonly pattern: string }
  | { readonly kind: 'constant' | 'audit'; readonly value: string | null }
  | { readonly kind: 'file' | 'runId' | 'loadedAt' };

export interface DeclaredColumn extends Column {
  readonly format?: string;
  readonly optional?: boolean;
  /** Its name in the file. */
  readonly from?: string;
  readonly start?: number;
  readonly length?: number;
  readonly added?: Added;
}

/** Whether a column tells of the load rather than of the data, so that a change in it is no change of rows. */
export function isAudit({ added }: DeclaredColumn): boolean {
  return added !== undefined && !['path', 'header', 'constant'].includes(added.kind);
}
