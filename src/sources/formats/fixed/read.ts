import { declaredNames } from '../../records/header.js';
import { readRecords } from '../../records/lines.js';
import type { FileToRead, Records } from '../format.js';

/** Reads records whose fields stand at the declared columns' positions. */
export function readFixed(file: FileToRead): Promise<Records> {
  const columns = file.expected.declared.map(({ start = 1, length = 0, optional }) => ({ start, length, optional }));
  // Editors strip the spaces at the end of a line, so only the start of the last field has to be there.
  const least = Math.max(0, ...columns.map(({ start, optional }) => (optional ? 0 : start)));
  return readRecords(file, file.options.skipLines ?? 0, async () => ({
    names: declaredNames(file),
    shared: 'length(t)',
    fields: columns.map(({ start, length }) => `substr(t, ${start}, ${length})`),
    problem: `case when f < ${least} then concat('has ', f, ' characters, and its last field starts at ${least}') end`,
  }));
}
