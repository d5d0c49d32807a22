/** DuckDB's values as JavaScript's, without loss. What has no exact counterpart is text. */
import {
  DuckDBArrayValue,
  DuckDBBlobValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  DuckDBTypeId,
  DuckDBUnionValue,
  type DuckDBDataChunk,
  type DuckDBType,
  type DuckDBValue,
} from '@duckdb/node-api';

/**
 * `bigint` is a bigint. Decimals, dates (`2025-03-01`), timestamps (`2025-03-01 10:00:00`) and instants
 * (`2025-03-01T09:00:00Z`) are text. Binary is a `Uint8Array`, and a map is a `Map`.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[] | Map<Value, Value> | Row;

export interface Row {
  [column: string]: Value;
}

/** The shortest number that is the same float: 0.1, not 0.10000000149011612. */
function shortestFloat(value: number): number {
  for (let digits = 1; digits < 10 && Number.isFinite(value) && value !== 0; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

function toValue(value: DuckDBValue, type: DuckDBType): Value {
  if (typeof value === 'number' && type.typeId === DuckDBTypeId.FLOAT) return shortestFloat(value);
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof DuckDBBlobValue) return Uint8Array.from(value.bytes);
  if (value instanceof DuckDBTimestampTZValue) {
    return value.isFinite
      ? `${new DuckDBTimestampValue(value.micros).toString().replace(' ', 'T')}Z`
      : value.toString();
  }
  if ((value instanceof DuckDBListValue || value instanceof DuckDBArrayValue) && 'valueType' in type) {
    return value.items.map((item) => toValue(item, type.valueType));
  }
  if (value instanceof DuckDBMapValue && type.typeId === DuckDBTypeId.MAP) {
    return new Map(
      value.entries.map((entry) => [toValue(entry.key, type.keyType), toValue(entry.value, type.valueType)]),
    );
  }
  if (value instanceof DuckDBStructValue && type.typeId === DuckDBTypeId.STRUCT) {
    return Object.fromEntries(
      Object.entries(value.entries).map(([name, item]) => [name, toValue(item, type.typeForEntry(name))]),
    );
  }
  if (value instanceof DuckDBUnionValue && type.typeId === DuckDBTypeId.UNION) {
    return toValue(value.value, type.memberTypeForTag(value.tag));
  }
  return value.toString();
}

/** The rows of one chunk of a result, keyed by column name. */
export function toRows(chunk: DuckDBDataChunk, names: readonly string[], types: readonly DuckDBType[]): Row[] {
  return chunk
    .getRows()
    .map((values) =>
      Object.fromEntries(names.map((name, i) => [name, toValue(values[i] ?? null, types[i] as DuckDBType)])),
    );
}
