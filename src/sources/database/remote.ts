/** A database's table or query as a source, whole or by increments. */
import type { Connect } from '../remote.js';
import { loadIncrement, sliceOf, warnOfFuturePosition } from './increment.js';
import { readDatabase } from './reader.js';
import type { DatabaseSource } from './settings.js';

export const withTable: Connect<DatabaseSource> = (source, context, work) =>
  readDatabase(source, context, (reader) =>
    work({
      check: async (wanted) => {
        warnOfFuturePosition(wanted, context);
        const { changeToken, rows } = await reader.check(sliceOf(source, wanted));
        return { changeToken, isEmpty: rows === 0 };
      },
      load: async (wanted, memory) => {
        if (source.offset) return loadIncrement({ ...source, offset: source.offset }, reader, context, wanted, memory);
        const { changeToken, relation } = await reader.load(sliceOf(source, wanted));
        return { changeToken, rows: relation };
      },
    }),
  );
