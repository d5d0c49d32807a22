/** The texts that `read.nullValue` says are NULL. */
import { literal } from '../../common/sql.js';
import type { SharedOptions } from '../formats/keys.js';

/** The setting as a list, however it was written. */
export function nullValuesOf({ nullValue = [] }: Pick<SharedOptions, 'nullValue'>): string[] {
  return [nullValue].flat();
}

/** SQL for a text, or for NULL if it is one of these. */
export function nullIfAny(text: string, nullValues: readonly string[]): string {
  return nullValues.reduce((sql, nullValue) => `nullif(${sql}, ${literal(nullValue)})`, text);
}
