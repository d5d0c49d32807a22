/** Columns declared in another tool's file: an Avro schema, Spark's JSON, or a DDL list. */
import { columnTypeOfScalar, parseAvroSchema, type AvroSchema } from '../../avro/schema.js';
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

function sparkStruct({ fields }: Json): ColumnType {
  if (!Array.isArray(fields) || fields.length === 0) refuse('has a record without fields');
  return {
    kind: 'struct',
    fields: (fields as (Json | null)[]).map((field) => ({
      name: typeof field?.name === 'string' ? field.name : refuse('has a field without a name'),
      type: sparkType(field?.type),
    })),
  };
}

function sparkType(type: unknown): ColumnType {
  if (typeof type === 'string') return sqlSpelled(type);
  const node = (type ?? {}) as Json;
  if (node.type === 'array') return { kind: 'array', element: sparkType(node.elementType) };
  if (node.type === 'map') return { kind: 'map', key: sparkType(node.keyType), value: sparkType(node.valueType) };
  return node.type === 'struct' ? sparkStruct(node) : refuse('has a type that Spark does not write');
}

/** `enclosing` are the records within which the type stands. */
function avroType(schema: AvroSchema, enclosing: readonly AvroSchema[] = []): ColumnType {
  const inner = (other: AvroSchema): ColumnType => avroType(other, [...enclosing, schema]);
  switch (schema.kind) {
    case 'scalar': {
      const type = columnTypeOfScalar(schema);
      return sqlSpelled(type ? formatType(type) : schema.base);
    }
    case 'union': {
      const [only, second] = schema.branches;
      return only && !second ? inner(only) : { kind: 'string' };
    }
    case 'array':
      return { kind: 'array', element: inner(schema.element) };
    case 'map':
      return { kind: 'map', key: { kind: 'string' }, value: inner(schema.element) };
    case 'record':
      if (enclosing.includes(schema)) refuse(`has a record ${schema.name} that contains itself`);
      if (schema.fields.length === 0) refuse('has a record without fields');
      return { kind: 'struct', fields: schema.fields.map(({ name, type }) => ({ name, type: inner(type) })) };
  }
}

function avroSchema(json: unknown): AvroSchema {
  try {
    return parseAvroSchema(json);
  } catch (error) {
    return refuse(messageOf(error));
  }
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

/** Reads the columns that a file declares. The extension of `path` says which of the three forms it has. */
export function parseSchemaFile(path: string, text: string): Column[] {
  if (!/\.(avsc|json)$/i.test(path)) return ddlColumns(text);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    refuse(`is not JSON (${messageOf(error)})`);
  }
  const type = /\.avsc$/i.test(path) ? avroType(avroSchema(json)) : sparkType(json);
  if (type.kind !== 'struct') refuse('does not describe a record');
  return type.fields.map((field) => ({ name: field.name, type: formatType(field.type) }));
}
