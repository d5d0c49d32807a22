/** The map between column types and DuckDB's. */
import { DuckDBTypeId, type DuckDBType } from '@duckdb/node-api';
import { identifier } from '../../common/sql.js';
import type { ColumnType, ScalarKind } from '../../model/column-type.js';

const SQL_NAMES: Partial<Record<ScalarKind, string>> = { string: 'varchar', binary: 'blob', null: 'varchar' };

/** DuckDB's name for a column type. A column without a type is text. */
export function sqlType(type: ColumnType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return `${sqlType(type.element)}[]`;
    case 'map':
      return `map(${sqlType(type.key)}, ${sqlType(type.value)})`;
    case 'struct':
      return `struct(${type.fields.map((field) => `${identifier(field.name)} ${sqlType(field.type)}`).join(', ')})`;
    default:
      return SQL_NAMES[type.kind] ?? type.kind;
  }
}

const SCALARS: Partial<Record<DuckDBTypeId, ColumnType>> = {
  [DuckDBTypeId.BOOLEAN]: { kind: 'boolean' },
  [DuckDBTypeId.TINYINT]: { kind: 'smallint' },
  [DuckDBTypeId.UTINYINT]: { kind: 'smallint' },
  [DuckDBTypeId.SMALLINT]: { kind: 'smallint' },
  [DuckDBTypeId.USMALLINT]: { kind: 'int' },
  [DuckDBTypeId.INTEGER]: { kind: 'int' },
  [DuckDBTypeId.SQLNULL]: { kind: 'int' },
  [DuckDBTypeId.UINTEGER]: { kind: 'bigint' },
  [DuckDBTypeId.BIGINT]: { kind: 'bigint' },
  [DuckDBTypeId.UBIGINT]: { kind: 'decimal', precision: 20, scale: 0 },
  // A sum of integers. Left alone, it would go to Parquet as a double. The cast fails beyond 38 digits.
  [DuckDBTypeId.HUGEINT]: { kind: 'decimal', precision: 38, scale: 0 },
  [DuckDBTypeId.UHUGEINT]: { kind: 'decimal', precision: 38, scale: 0 },
  [DuckDBTypeId.FLOAT]: { kind: 'float' },
  [DuckDBTypeId.DOUBLE]: { kind: 'double' },
  [DuckDBTypeId.DATE]: { kind: 'date' },
  [DuckDBTypeId.TIMESTAMP]: { kind: 'timestamp' },
  [DuckDBTypeId.TIMESTAMP_S]: { kind: 'timestamp' },
  [DuckDBTypeId.TIMESTAMP_MS]: { kind: 'timestamp' },
  [DuckDBTypeId.TIMESTAMP_NS]: { kind: 'timestamp' },
  [DuckDBTypeId.TIMESTAMP_TZ]: { kind: 'timestamptz' },
  [DuckDBTypeId.BLOB]: { kind: 'binary' },
};

/** The type in which DuckDB's is stored. UUIDs, enums, times of day, intervals and the like become their text. */
export function storedType(type: DuckDBType): ColumnType {
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return { kind: 'decimal', precision: type.width, scale: type.scale };
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY:
      return { kind: 'array', element: storedType(type.valueType) };
    case DuckDBTypeId.MAP:
      return { kind: 'map', key: storedType(type.keyType), value: storedType(type.valueType) };
    case DuckDBTypeId.STRUCT:
      return {
        kind: 'struct',
        fields: type.entryTypes.map((entry, i) => ({
          name: type.entryNames[i] || `_${i + 1}`,
          type: storedType(entry),
        })),
      };
    default:
      return SCALARS[type.typeId] ?? { kind: 'string' };
  }
}

/** Nanoseconds are the one thing that a cast to the stored type could cut without an error. */
export function hasNanoseconds(type: DuckDBType): boolean {
  if (type.typeId === DuckDBTypeId.STRUCT) return type.entryTypes.some(hasNanoseconds);
  if ('keyType' in type && hasNanoseconds(type.keyType)) return true;
  return type.typeId === DuckDBTypeId.TIMESTAMP_NS || ('valueType' in type && hasNanoseconds(type.valueType));
}
