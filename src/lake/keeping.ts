/** What a table keeps of its source, and by which settings that was read. */
import { digest } from '../common/digest.js';
import { fileSourceOf, isProtected, type Table } from '../model/pipeline.js';
import type { Version } from '../plan/state.js';
import { hasPlainLayout } from './layout.js';

/**
 * What a table keeps of its files: just their `rows`, which are its own; the `source` beside a result that is made from
 * it; or `nothing`, because that would be the plain values of protected columns, or because it is not needed again.
 */
export function keepingOf(table: Table): 'rows' | 'source' | 'nothing' {
  const { steps, after, inputs, shaping, contract, outputs, write } = table;
  if (write ?? table.transient ?? isProtected(table)) return 'nothing';
  const altered = steps[0] ?? after[0] ?? inputs[0] ?? shaping ?? contract ?? outputs;
  return altered || !hasPlainLayout(table) ? 'source' : 'rows';
}

/** Covers the settings that turn a file's bytes into values. Rows that are stored cannot be brought under others. */
export function readingOf(table: Table): string | undefined {
  const source = fileSourceOf(table);
  if (!source) return undefined;
  const cuts = table.columns.flatMap(({ format, start, length }) =>
    (format ?? length) ? [[format, start, length]] : [],
  );
  return digest([source.read, cuts]);
}

/** For each column that a table declares of its source, the names under which it is looked for there. */
export function declaredNamesOf({ source, columns }: Table): Version['declared'] {
  const own = columns.filter(({ added }) => !added);
  return source && Object.fromEntries(own.map(({ name, from = name }) => [name, [from].flat()]));
}
