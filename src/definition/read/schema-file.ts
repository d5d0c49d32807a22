/** Columns declared in another tool's file: an Avro schema, Spark's JSON, or a DDL list. */
import { HeadraceError, messageOf } from '../../common/errors.js';
import { formatType, parseType, type Column, type ColumnType } from '../../model/column-type.js';

type Json = Readonly<Record<string, unknown>>;

function refuse(problem: string): never {
  throw new HeadraceError('BAD_DEFINITION', {
    message: `The schema ${problem}.`,
    hint: "Give an Avro record (.avsc), Spark's struct (.json), or a list such as: id bigint, total decimal(10,2).",
  });
}

const OTHER_NAMES: Readonly<Record<string, string>> = {
  ...{ integer: 'int', long: 'bigint', short: 'smallint', byte: 'smallint', tinyint: 'smallint', real: 'float' },
  ...{ bytes: 'binary', bool: 'boolean', timestamp_ntz: 'timestamp', timestamp_ltz: 'timestamptz' },
  ...{ text: 'string', varchar: 'string', char: 'string', numeric: 'decimal', datetime: 'timestamp' },
};

/** A type as Spark, Hive or SQL spells it. */
function sqlSpelled(written: string): ColumnType {
  const ours = written
    .replace(/\b(var)?char\s*\(\s*\d+\s*\)/gi, 'string')
    .replace(/`([^`]*)`|\b\w+\b(?!\s*:)/g, (word, quoted?: string) => {
      if (quoted !== undefined) return JSON.stringify(quoted);
      return Object.hasOwn(OTHER_NAMES, word.toLowerCase()) ? (OTHER_NAMES[word.toLowerCase()] as string) : word;
    })
    .replace(/\bdecimal\b(?!\s*[(:])/gi, 'decimal(10,0)');
  return parseType(ours, { stored: false });
}

function structOf({ fields }: Json, typeOf: (type: unknown) => ColumnType): ColumnType {
  if (!Array.isArray(fields) || fields.length === 0) refuse('has a record without fields');
  return {
    kind: 'struct',
    fields: (fields as (Json | null)[]).map((field) => ({
      name: typeof field?.name === 'string' ? field.name : refuse('has a field without a name'),
      type: typeOf(field?.type),
    })),
  };
}

function sparkType(type: unknown): ColumnType {
  if (typeof type === 'string') return sqlSpelled(type);
  const node = (type ?? {}) as Json;
  if (node.type === 'array') return { kind: 'array', element: sparkType(node.elementType) };
  if (node.type === 'map') return { kind: 'map', key: sparkType(node.keyType), value: sparkType(node.valueType) };
  return node.type === 'struct' ? structOf(node, sparkType) : refuse('has a type that Spark does not write');
}

/** The type that holds an Avro logical type, if it is one that Headrace knows. */
export function avroLogicalType({ logicalType, precision, scale = 0 }: Json): string | undefined {
  if (typeof logicalType !== 'string') return undefined;
  if (logicalType === 'decimal')
    return Number(precision) > 38 ? 'string' : `decimal(${Number(precision)},${Number(scale)})`;
  if (/^time-(milli|micro)s$/.test(logicalType)) return 'string';
  if (/^timestamp-(milli|micro|nano)s$/.test(logicalType)) return 'timestamptz';
  if (/^local-timestamp-(milli|micro|nano)s$/.test(logicalType)) return 'timestamp';
  return logicalType === 'date' ? 'date' : undefined;
}

function avroType(type: unknown, named: Map<string, ColumnType>): ColumnType {
  const inner = (other: unknown): ColumnType => avroType(other, named);
  if (typeof type === 'string') return named.get(type.replace(/.*\./, '')) ?? sqlSpelled(type);
  if (Array.isArray(type)) {
    const branches = type.filter((branch) => branch !== 'null');
    return branches.length === 1 ? inner(branches[0]) : { kind: 'string' };
  }
  const node = (type ?? refuse('has a field without a type')) as Json;
  const logical = avroLogicalType(node);
  let found: ColumnType;
  if (logical) found = parseType(logical);
  else if (node.type === 'record') found = structOf(node, inner);
  else if (node.type === 'array') found = { kind: 'array', element: inner(node.items) };
  else if (node.type === 'map') found = { kind: 'map', key: { kind: 'string' }, value: inner(node.values) };
  else if (node.type === 'enum') found = { kind: 'string' };
  else if (node.type === 'fixed') found = { kind: 'binary' };
  else found = inner(node.type);
  if (typeof node.name === 'string') named.set(node.name.replace(/.*\./, ''), found);
  return found;
}

function ddlColumns(text: string): Column[] {
  const items = [''];
  let depth = 0;
  for (const [token] of text.matchAll(/--.*|`[^`]*`|"[^"]*"|'[^']*'|[^]/g)) {
    depth += Number('(<'.includes(token)) - Number(')>'.includes(token));
    if (token === ',' && depth === 0) items.push('');
    else if (!token.startsWith('--')) items.push(`${items.pop()}${token}`);
  }
  return items.map((item) => {
    const [, name, type] =
      /^(`[^`]+`|"[^"]+"|[^\s:]+)[\s:]+(.+?)(\s+not\s+null)?(\s+comment\s+'.*')?$/is.exec(item.trim()) ?? [];
    if (name === undefined || type === undefined) refuse(`has "${item.trim()}" where a name and a type are expected`);
    return { name: name.replace(/^[`"]|[`"]$/g, ''), type: formatType(sqlSpelled(type)) };
  });
}

/** Reads the columns of a schema file. The extension of its path tells which of the three kinds it is. */
export function parseSchemaFile(path: string, text: string): Column[] {
  if (!/\.(avsc|json)$/i.test(path)) return ddlColumns(text);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    refuse(`is not JSON (${messageOf(error)})`);
  }
  const type = /\.avsc$/i.test(path) ? avroType(json, new Map()) : sparkType(json);
  if (type.kind !== 'struct') refuse('does not describe a record');
  return type.fields.map((field) => ({ name: field.name, type: formatType(field.type) }));
}
