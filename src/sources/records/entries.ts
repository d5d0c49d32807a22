/** The files within a zip, as the records of one. */
import { literal } from '../../common/sql.js';
import { unionAll } from '../../engines/duckdb/scan.js';
import { sqlType } from '../../engines/duckdb/types.js';
import { parseType, widenSpelled } from '../../model/column-type.js';
import { badFile, NO_RECORDS, type FileColumn, type Records } from '../formats/format.js';
import { positions } from './columns.js';

export interface Entry {
  readonly entry: string;
  readonly records: Records;
}

/** Matches the columns of the entries by name, and widens their types to meet. */
export function joinEntries(name: string, all: readonly Entry[]): Records {
  const entries = all.filter(({ records }) => records.columns.length > 0);
  if (entries.length === 0) return NO_RECORDS;
  const columns: FileColumn[] = [];
  const places = entries.map(({ entry, records }) => {
    const at = positions(
      records.columns,
      columns.map((column) => column.name),
    );
    if (at.size === 0 && columns.length > 0)
      throw badFile(
        name,
        `holds ${entry}, which has no column in common with ${entries[0]?.entry}`,
        'Deliver it apart.',
      );
    const names = new Map([...at].map(([known, i]) => [i, known]));
    for (const [i, column] of records.columns.entries()) {
      const known = columns.find((other) => other.name === names.get(i));
      if (!known) {
        columns.push(column);
        at.set(column.name, i);
        continue;
      }
      const type = widenSpelled(known.type, column.type);
      if (type === undefined)
        throw badFile(
          name,
          `holds ${known.name} as ${known.type}, and in ${entry} as ${column.type}`,
          'Deliver it apart.',
        );
      const [a, b] = [known.type === 'null' ? column : known, column.type === 'null' ? known : column];
      columns[columns.indexOf(known)] = {
        name: known.name,
        type,
        untyped: a.untyped && b.untyped,
        standard: a.standard && b.standard,
      };
    }
    return at;
  });
  const items = (i: number): string =>
    columns
      .map(({ name: column, type }, n) => {
        const at = places[i]?.get(column);
        return `cast(${at === undefined ? 'null' : `q.c${at}`} as ${sqlType(parseType(type))}) as c${n}`;
      })
      .join(', ');
  return {
    columns,
    fastPath: entries.every(({ records }) => records.fastPath)
      ? unionAll(entries.map(({ records }, i) => `select ${items(i)} from (${records.fastPath}) q`))
      : undefined,
    slowPath: async () => {
      const queries = [];
      for (const [i, { entry, records }] of entries.entries())
        queries.push(
          `select _line, _record, _problem, ${literal(entry)} as _entry, ${items(i)} from (${await records.slowPath()}) q`,
        );
      return unionAll(queries);
    },
    dropped: () => entries.reduce((sum, { records }) => sum + (records.dropped?.() ?? 0), 0),
    regional: entries.some(({ records }) => records.regional),
    hasEntries: true,
  };
}
