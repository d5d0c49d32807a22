/** What differs between the engines in the SQL that Headrace writes for them. */
import { identifier, literal } from '../../common/sql.js';
import { parseType, type Column, type ColumnType } from '../../model/column-type.js';

export interface Dialect {
  readonly identifier: (name: string) => string;
  readonly literal: (text: string) => string;
  readonly type: (type: string) => string;
  /** Whether some part of a value's text matches. */
  readonly matches: (text: string, pattern: string) => string;
}

function spelling(
  scalars: Partial<Record<ColumnType['kind'], string>>,
  [open, close]: string,
  struct: string,
  field: (name: string) => string,
): (type: string) => string {
  const spell = (type: ColumnType): string => {
    switch (type.kind) {
      case 'decimal':
        return `decimal(${type.precision},${type.scale})`;
      case 'array':
        return `array${open}${spell(type.element)}${close}`;
      case 'map':
        return `map${open}${spell(type.key)},${spell(type.value)}${close}`;
      case 'struct':
        return `${struct}${open}${type.fields.map((one) => field(one.name) + spell(one.type)).join(',')}${close}`;
      default:
        return scalars[type.kind] ?? type.kind;
    }
  };
  return (type) => spell(parseType(type));
}

const inBackticks = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

export const SPARK: Dialect = {
  identifier: inBackticks,
  literal: (text) => `'${text.replace(/['\\]/g, '\\$&')}'`,
  type: spelling(
    { timestamp: 'timestamp_ntz', timestamptz: 'timestamp', null: 'string' },
    '<>',
    'struct',
    (name) => `${inBackticks(name)}:`,
  ),
  matches: (text, pattern) => `(${text} rlike ${pattern})`,
};

/** An instant reads as the time in UTC, as it does in the catalog. */
export const ATHENA: Dialect = {
  identifier,
  literal,
  type: spelling(
    { string: 'varchar', null: 'varchar', float: 'real', binary: 'varbinary', timestamptz: 'timestamp' },
    '()',
    'row',
    (name) => `${identifier(name.toLowerCase())} `,
  ),
  matches: (text, pattern) => `regexp_like(${text}, ${pattern})`,
};

/** The columns that a file has. One that has no type yet is left out of it. */
export function typed<T extends Column>(columns: readonly T[]): T[] {
  return columns.filter(({ type }) => type !== 'null');
}
