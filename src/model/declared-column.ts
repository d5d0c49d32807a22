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
  /** Whether a value that is finer than the type is rounded to it, rather than rejected. */
  readonly round?: boolean;
  /** Its name in the source, or the two or more names that it may have there. */
  readonly from?: string | readonly string[];
  readonly start?: number;
  readonly length?: number;
  readonly added?: Added;
}

/** Whether a column tells of the load rather than of the data, so that a change in it is no change of rows. */
export function isAudit({ added }: DeclaredColumn): boolean {
  return added !== undefined && !['path', 'header', 'constant'].includes(added.kind);
}

/** The names that a column may have in its source, of which a file or a result has at most one. */
export function namesInSource({ name, from = name }: Pick<DeclaredColumn, 'name' | 'from'>): string[] {
  return typeof from === 'string' ? [from] : [...from];
}
