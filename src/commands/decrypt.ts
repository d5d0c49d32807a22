/** Queries whose encrypted values are shown as they were. Only the caller's process ever sees the keys. */
import type { Row } from '../engines/duckdb/values.js';
import { ENCRYPTED, Keyring } from '../quality/cipher.js';
import type { ProjectParts } from './project-parts.js';
import type { Queryable } from './query.js';

/** Wraps a project's queries. In the place of a query, `stream` also takes one encrypted value. */
export async function decrypting(project: ProjectParts & Queryable): Promise<Queryable> {
  const keyrings = await Promise.all(
    project.pipelines.map(({ keys = {} }) => Keyring.open(keys, [], project.workspace.secrets)),
  );
  // Pipelines may give one id to different keys, and a wrong key is always noticed.
  const decrypt = (value: string, [keyring, ...others] = keyrings): string => {
    try {
      return (keyring as Keyring).decrypt(value);
    } catch (error) {
      if (others.length === 0) throw error;
      return decrypt(value, others);
    }
  };
  const plain = (row: Row): Row =>
    Object.fromEntries(
      Object.entries(row).map(([name, value]) => [
        name,
        typeof value === 'string' && ENCRYPTED.test(value) ? decrypt(value) : value,
      ]),
    );
  return {
    stream: async (sql, onRows) => {
      if (!sql.startsWith('hr1:')) return project.stream(sql, (rows) => onRows(rows.map(plain)));
      await onRows([{ value: decrypt(sql) }]);
      return ['value'];
    },
  };
}
