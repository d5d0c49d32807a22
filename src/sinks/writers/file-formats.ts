/** The formats in which sinks write files. */
import { HeadraceError } from '../../common/errors.js';
import { identifier, literal } from '../../common/sql.js';
import { selectList, type Relation } from '../../engines/duckdb/relation.js';
import { ownFile } from '../../platform/own-package.js';
import { runProgram } from '../../platform/process.js';
import type { Delivery } from '../sink.js';
import { writeCsv, type CsvStyle } from './csv.js';
import { rowAsJson } from './values.js';

export type FileFormat = 'parquet' | 'jsonl' | 'avro' | 'orc' | 'csv';

/** How a sink writes its files. */
export interface FileStyle {
  readonly format: FileFormat;
  /** This is absent if the format is another one, or if all of CSV's defaults apply. */
  readonly csv?: CsvStyle;
}

type Write = (relation: Relation, path: string, delivery: Delivery, csv?: CsvStyle) => Promise<unknown>;

/** Unlike in the lake, a column that has no type yet is written, as text: the receiver expects it. */
const parquet: Write = ({ sql, columns }, path, { session }) => {
  const items = columns.map(({ name, type }) => `${type === 'null' ? 'null::varchar as ' : ''}${identifier(name)}`);
  return session.run(
    `copy (select ${selectList(items)} from (${sql})) to ${literal(path)} (format parquet, use_tmp_file false)`,
  );
};

const jsonl: Write = ({ sql, columns }, path, { session }) =>
  session.run(`copy (select ${rowAsJson(columns)} from (${sql})) to ${literal(path)}
    (format csv, header false, quote '', escape '', delimiter e'\\t', compression 'none', use_tmp_file false)`);

const NO_PYARROW = 3;

const orc: Write = async (relation, path, delivery) => {
  const source = delivery.scratch.file('parquet');
  await parquet(relation, source, delivery);
  const { findPython } = await import('../../engines/python/interpreter.js');
  const { program: python, args, env } = await findPython({ requirements: delivery.requirements }, delivery);
  const hint = 'List pyarrow in a requirements.txt beside the definition.';
  const { code, tail } = await runProgram([python, ...args, ownFile('functions/python/write_orc.py'), source, path], {
    signal: delivery.signal,
    env,
    hint,
  });
  if (code === NO_PYARROW)
    throw new HeadraceError('MISSING_DEPENDENCY', {
      message: `Writing ORC needs pyarrow, which ${python} lacks.`,
      hint,
    });
  if (code !== 0) {
    const message = `pyarrow could not write ORC: ${tail.at(-1) ?? code}`;
    throw new HeadraceError('DELIVERY_FAILED', {
      message,
      hint: 'Convert the column under transformations, or write Parquet.',
    });
  }
};

const WRITERS: Readonly<Record<FileFormat, Write>> = {
  parquet,
  jsonl,
  orc,
  csv: writeCsv,
  avro: async (relation, path, delivery) => (await import('./avro.js')).writeAvro(relation, path, delivery),
};

/** Writes rows to a local file. */
export function writeRows(
  { format, csv }: FileStyle,
  relation: Relation,
  path: string,
  delivery: Delivery,
): Promise<unknown> {
  return WRITERS[format](relation, path, delivery, csv);
}
