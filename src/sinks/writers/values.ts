/** SQL that rewrites values for a receiver, however deep in lists, maps and structs they lie. */
import { identifier, literal } from '../../common/sql.js';
import { parseType, type Column, type ColumnType } from '../../model/column-type.js';

type Rewrite = (value: string, type: ColumnType) => string;

/** SQL for `value` with `leaf` applied to every scalar in it. */
export function rewriteLeaves(value: string, type: ColumnType, leaf: Rewrite, depth = 0): string {
  const inner: Rewrite = (part, partType) => rewriteLeaves(part, partType, leaf, depth + 1);
  const item = `"(item ${depth})"`;
  const each = (list: string, element: ColumnType): string =>
    `list_transform(${list}, lambda ${item}: ${inner(item, element)})`;
  if (type.kind === 'array') return each(value, type.element);
  if (type.kind === 'map')
    return `map(${each(`map_keys(${value})`, type.key)}, ${each(`map_values(${value})`, type.value)})`;
  if (type.kind !== 'struct') return leaf(value, type);
  const fields = type.fields.map(
    ({ name, type }) => `${identifier(name)} := ${inner(`struct_extract(${value}, ${literal(name)})`, type)}`,
  );
  return `case when ${value} is not null then struct_pack(${fields.join(', ')}) end`;
}

/** An instant as a wall-clock time in UTC. */
export function inUtc(instant: string): string {
  return `timezone('UTC', ${instant})`;
}

const jsonLeaf: Rewrite = (value, { kind }) => {
  // Most parsers would round a decimal that is written as a number.
  if (kind === 'decimal') return `${value}::varchar`;
  if (kind === 'binary') return `to_base64(${value})`;
  if (kind === 'float' || kind === 'double')
    return `case when isfinite(${value}) then to_json(${value}::varchar::double) else to_json(${value}::varchar) end`;
  if (kind === 'timestamp') return `replace(${value}::varchar, ' ', 'T')`;
  if (kind !== 'timestamptz') return value;
  return `replace(${inUtc(value)}::varchar, ' ', 'T') || case when isfinite(${value}) then 'Z' else '' end`;
};

/** SQL for a value as JSON text that loses no digit. */
export function asJson(value: string, type: ColumnType): string {
  return `to_json(${rewriteLeaves(value, type, jsonLeaf)})::varchar`;
}

/** A value as the text that it would be in JSON, without quotes. */
export function asPlainText({ name, type }: Column): string {
  return `(${asJson(identifier(name), parseType(type))} ->> '$')`;
}

/** SQL for a row as one JSON object. */
export function rowAsJson(columns: readonly Column[]): string {
  const fields = columns.map(
    ({ name, type }) => `${identifier(name)} := ${rewriteLeaves(identifier(name), parseType(type), jsonLeaf)}`,
  );
  return `to_json(struct_pack(${fields.join(', ')}))::varchar`;
}
