/** Turns nested records into columns. Their types come from all of them, never from a sample. */
import { sqlType } from '../../engines/duckdb/types.js';
import { formatType, parseType } from '../../model/column-type.js';
import { badFile, type FileColumn, type FileToRead, type Records } from '../formats/format.js';
import { looseName } from './columns.js';
import { Shape, type Survey } from './shape.js';
import { spool, type Spooled } from './spool.js';
import { explode, flatten, type Chosen, type Struct } from './tree.js';

export interface TreeRecord {
  readonly line: number;
  readonly text: string;
  /** A string says what is wrong with the record. */
  readonly value: Struct | string;
}

export interface Trees {
  /** It is called again if a late record changes how earlier ones must be written. */
  readonly read: () => AsyncIterable<TreeRecord[]>;
  /** For a format with a schema: a record with every field and no value. */
  readonly blank?: Struct;
  readonly loose?: boolean;
}

/** Each exploded row after the first has only so much of its record's text. */
const REPEATED_TEXT = 1000;

function rowMaker({ name, options }: FileToRead): (record: Struct) => (Struct | undefined)[] {
  const wanted = Array.isArray(options.explode) ? options.explode.map((path) => `${path.toLowerCase()}.`) : undefined;
  // An array within another can be exploded only together with that.
  const chosen: Chosen = (path) => wanted?.some((other) => other.startsWith(`${path.toLowerCase()}.`)) ?? true;
  return (record) => {
    const rows = options.explode ? (explode(name, record, chosen) as Struct[]) : [record];
    return options.flatten ? rows.map((row) => flatten(row)) : rows;
  };
}

function columnOf(name: string, shape: Shape): FileColumn {
  const isText = shape.kind === 'leaf' && (shape.leaf === 'text' || shape.leaf === 'number');
  if (isText) return { name, type: 'string', untyped: true, standard: shape.leaf === 'number' };
  return { name, type: formatType(shape.type()) };
}

/** Explodes and flattens the records as the options say, and gives a column for each top-level field. */
export async function readTrees(file: FileToRead, { read, blank, loose = false }: Trees): Promise<Records> {
  const survey: Survey = { name: file.name, loose, fields: 0, outdated: false };
  const root = new Shape(survey);
  const slots = new Map<string, { key: string; shape: Shape }>();
  const rowsOf = rowMaker(file);
  let hasBadRecords = false as boolean;

  const toRow = (_line: number, _record: string, row: Struct | string): Spooled => {
    hasBadRecords ||= typeof row === 'string';
    if (typeof row === 'string') return { _line, _record, _problem: row };
    const spooled: Record<string, unknown> & Spooled = { _line, _record };
    for (const [name, value] of row) {
      let slot = slots.get(name);
      if (!slot) slots.set(name, (slot = { key: `s${slots.size}`, shape: root.field(name).shape }));
      (spooled as Record<string, unknown>)[slot.key] = slot.shape.add(value);
    }
    return spooled;
  };
  async function* batches(): AsyncGenerator<Spooled[]> {
    for await (const records of read()) {
      let batch: Spooled[] = [];
      for (const { line, text, value } of records) {
        for (const [i, row] of (typeof value === 'string' ? [value] : rowsOf(value)).entries()) {
          const shown = i === 0 ? text : text.slice(0, REPEATED_TEXT).replace(/[\uD800-\uDBFF]$/, '');
          batch.push(toRow(line, shown, row ?? 'has two fields with the same flattened name'));
          if (batch.length < 4096) continue;
          yield batch;
          batch = [];
        }
      }
      yield batch;
    }
  }

  for (const row of blank ? rowsOf(blank) : []) if (row) toRow(0, '', row);
  let query = await spool(file, batches());
  const { declared, known } = file.expected;
  for (const [key, { shape }] of loose ? root.fields : []) {
    const column =
      declared.find(({ name, from }) => looseName(from ?? name) === looseName(key)) ??
      known.find(({ name }) => looseName(name) === looseName(key));
    if (column) shape.expect(parseType(column.type), key);
  }
  while (survey.outdated) {
    survey.outdated = false;
    query = await spool(file, batches());
  }

  const keys = [...slots.keys()];
  // A struct that is NULL in one row is no column beside its own flattened fields.
  const kept = [...slots].filter(
    ([key, { shape }]) => shape.kind !== undefined || !keys.some((other) => other.startsWith(`${key}.`)),
  );
  const columns = kept.map(([key, { shape }]) => columnOf(root.field(key).name, shape));
  for (const path of Array.isArray(file.options.explode) && blank ? file.options.explode : []) {
    if (!keys.some((key) => key.split('.')[0]?.toLowerCase() === path.split('.')[0]?.toLowerCase()))
      throw badFile(file.name, `has no field ${path} to explode`, 'Correct read.explode.');
  }
  // Bad records must be counted even if no good one names a column.
  if (columns.length === 0 && hasBadRecords)
    columns.push(...(declared.length > 0 ? declared : known).map(({ name }) => ({ name, type: 'null' })));
  if (columns.length === 0 && hasBadRecords) columns.push({ name: 'value', type: 'null' });
  const source = (i: number): string => kept[i]?.[1].key ?? `none${i}`;
  // DuckDB's JSON reader would take the text of bytes for the bytes, where a cast unescapes it.
  const asRead = (type: string): string =>
    sqlType(
      parseType(type.replace(/"(?:[^"\\]|\\.)*"|\bbinary\b(?!:)/g, (word) => (word === 'binary' ? 'string' : word))),
    );
  const sql = query(Object.fromEntries(columns.map(({ type }, i) => [source(i), asRead(type)])));
  const items = columns.map(({ type }, i) => `cast(${source(i)} as ${sqlType(parseType(type))}) as c${i}`).join(', ');
  return {
    columns,
    fastPath: hasBadRecords ? undefined : `select ${items} from (${sql})`,
    slowPath: async () => `select _line, _record, _problem, ${items} from (${sql})`,
  };
}
