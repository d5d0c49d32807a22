/** Turns nested records into columns. Their types come from all of them, never from a sample. */
import { sqlType } from '../../engines/duckdb/types.js';
import { formatType, parseType } from '../../model/column-type.js';
import { namesInSource } from '../../model/declared-column.js';
import { isNumber } from '../../quality/text-rules.js';
import { badFile, type FileColumn, type FileToRead, type Records } from '../formats/format.js';
import { expectedColumn, locateColumns } from './columns.js';
import { distinctNames, EXACTLY, LOOSELY, renamedLike, type Comparison, type Named } from './names.js';
import { Shape, type ShapeContext } from './shape.js';
import { spool, type Spooled } from './spool.js';
import { explode, flatten, Leaf, type Chosen, type Struct } from './tree.js';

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
  /** As in XML, an array is an element that repeats, and text may stand beside attributes. */
  readonly loose?: boolean;
  /** A further way in which one of its names may be one of the table's. */
  readonly comparison?: Comparison;
}

/** Each exploded row after the first has only so much of its record's text. */
const REPEATED_TEXT = 1000;

/** `exploded` gathers the paths of the arrays that were met. */
function rowMaker({ name, options }: FileToRead, exploded: Set<string>): (record: Struct) => (Struct | undefined)[] {
  const wanted = Array.isArray(options.explode) ? options.explode.map((path) => `${path.toLowerCase()}.`) : undefined;
  // An array within another can be exploded only together with that.
  const chosen: Chosen = (path) => {
    const isChosen = wanted?.some((other) => other.startsWith(`${path.toLowerCase()}.`)) ?? true;
    if (isChosen) exploded.add(path);
    return isChosen;
  };
  return (record) => {
    const rows = options.explode ? (explode(name, record, chosen) as Struct[]) : [record];
    return options.flatten ? rows.map((row) => flatten(row)) : rows;
  };
}

/** One top-level field, and its place in the spooled rows. */
interface Slot {
  readonly key: string;
  readonly shape: Shape;
  /** The table has numbers here, so JSON's strings are marked: only they may be in a region's spelling. */
  readonly marksText: boolean;
}

interface Spooling {
  readonly slots: ReadonlyMap<string, Slot>;
  /** The name of each slot's column, in the same order. */
  readonly names: readonly Named[];
  readonly exploded: ReadonlySet<string>;
  readonly hasBadRecords: boolean;
  readonly query: Awaited<ReturnType<typeof spool>>;
}

/** Gives the top-level fields the table's names where only the format can tell that they are the same. */
function topLevelNames({ expected }: FileToRead, keys: readonly string[], comparison?: Comparison): Named[] {
  const own = distinctNames(keys.map((key, i) => key || `column_${i + 1}`));
  if (!comparison) return own;
  const known = [...expected.declared, ...expected.known].flatMap(namesInSource);
  const names = renamedLike(own, known, [...LOOSELY, comparison]);
  return own.map((named, i) => (named.name === names[i] ? named : { name: names[i] as string }));
}

/** Writes the rows for DuckDB while it learns their shape, and again if the earlier ones turn out not to fit that. */
async function spoolTrees(file: FileToRead, { read, blank, loose = false, comparison }: Trees): Promise<Spooling> {
  const comparisons = comparison ? [...LOOSELY, comparison] : EXACTLY;
  const context: ShapeContext = { name: file.name, loose, comparisons, fields: 0, outdated: false };
  const root = new Shape(context);
  const [slots, exploded] = [new Map<string, Slot>(), new Set<string>()];
  const rowsOf = rowMaker(file, exploded);
  let hasBadRecords = false as boolean;

  const addSlot = (name: string): Slot => {
    const column = blank || loose ? undefined : expectedColumn(file.expected, name);
    const wanted = column && parseType(column.type);
    const marksText = wanted !== undefined && isNumber(wanted);
    const slot = { key: `s${slots.size}`, shape: root.field(name, wanted).shape, marksText };
    slots.set(name, slot);
    return slot;
  };
  const toRow = (_line: number, _record: string, row: Struct | string): Spooled => {
    hasBadRecords ||= typeof row === 'string';
    if (typeof row === 'string') return { _line, _record, _problem: row };
    const spooled: Record<string, unknown> = { _line, _record };
    for (const [name, value] of row) {
      const { key, shape, marksText } = slots.get(name) ?? addSlot(name);
      spooled[key] = shape.add(value);
      if (marksText && value instanceof Leaf && value.type === 'string') spooled[`${key}_text`] = true;
    }
    return spooled as Spooled;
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
  const names = topLevelNames(file, [...slots.keys()], comparison);
  const columns = [...file.expected.declared, ...file.expected.known];
  const at = locateColumns(file.name, names, columns);
  const tableColumns = new Map(columns.toReversed().map((column) => [at.get(column.name), column]));
  for (const [i, [key, { shape }]] of [...slots].entries()) {
    const column = tableColumns.get(i);
    const type = column && parseType(column.type);
    if (loose && type) shape.expect(type, key);
    shape.nameFields(type);
    // What has only now got its name, or become an array, may have more within it that the table knows.
    if (loose && type) shape.expect(type, key);
  }
  while (context.outdated) {
    context.outdated = false;
    query = await spool(file, batches());
  }
  return { slots, names, exploded, hasBadRecords, query };
}

/** A column, and the slot that holds its values unless it has none. */
type Placed = FileColumn & { readonly slot?: string };

function columnOf(named: Named, { key, shape, marksText }: Slot): Placed {
  const isText = shape.kind === 'leaf' && (shape.leaf === 'text' || shape.leaf === 'number');
  if (isText) return { ...named, slot: key, type: 'string', untyped: true, standard: shape.leaf === 'number' };
  const type = formatType(shape.type());
  return { ...named, slot: key, type, hasTypedValues: marksText && type === 'string' };
}

function columnsOf({ options, expected }: FileToRead, { slots, names, exploded, hasBadRecords }: Spooling): Placed[] {
  const keys = [...slots.keys()];
  const inTable = [...expected.declared, ...expected.known].map((column) => namesInSource(column)[0] as string);
  const columns = [...slots].flatMap(([key, slot], i): Placed | Placed[] => {
    const column = columnOf(names[i] as Named, slot);
    if (slot.shape.kind !== undefined) return column;
    // A struct that is NULL, or an array that is empty, is no column beside its own flattened fields.
    const isBelow = (other: string): boolean => other.startsWith(`${key}.`);
    if (keys.some(isBelow)) return [];
    if (!options.flatten || expectedColumn(expected, key)) return column;
    const fields = [...new Set(inTable.filter(isBelow))].map((name) => ({ name, type: 'null' }));
    // Without any column, the row that an empty array leaves could not be counted.
    return fields.length > 0 || (exploded.has(key) && keys.length > 1) ? fields : column;
  });
  // Bad records must be counted even if no good one names a column.
  if (columns.length > 0 || (!hasBadRecords && keys.length === 0)) return columns;
  return (inTable.length > 0 ? [...new Set(inTable)] : ['value']).map((name) => ({ name, type: 'null' }));
}

/** DuckDB's JSON reader would take the text of bytes for the bytes, where a cast unescapes it. */
function typeToRead(type: string): string {
  return sqlType(
    parseType(type.replace(/"(?:[^"\\]|\\.)*"|\bbinary\b(?!:)/g, (word) => (word === 'binary' ? 'string' : word))),
  );
}

/** Explodes and flattens the records as the options say, and gives a column for each top-level field. */
export async function readTrees(file: FileToRead, trees: Trees): Promise<Records> {
  const spooling = await spoolTrees(file, trees);
  const fields = [...spooling.slots.keys()].map((key) => key.split('.')[0]?.toLowerCase());
  for (const path of Array.isArray(file.options.explode) && trees.blank ? file.options.explode : []) {
    if (!fields.includes(path.split('.')[0]?.toLowerCase()))
      throw badFile(file.name, `has no field ${path} to explode`, 'Correct read.explode.');
  }
  const columns = columnsOf(file, spooling);
  const types: Record<string, string> = {};
  const items = columns.flatMap(({ slot, type, hasTypedValues }, i) => {
    const value = `cast(${slot ?? 'null'} as ${sqlType(parseType(type))}) as c${i}`;
    if (slot) types[slot] = typeToRead(type);
    if (hasTypedValues) types[`${slot}_text`] = 'boolean';
    return hasTypedValues ? [value, `${slot}_text is null as c${i}_typed`] : value;
  });
  const rest = `${items.join(', ')} from (${spooling.query(types)})`;
  return {
    columns,
    fastPath: spooling.hasBadRecords ? undefined : `select ${rest}`,
    slowPath: async () => `select _line, _record, _problem, ${rest}`,
  };
}
