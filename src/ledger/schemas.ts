/** The lists of columns that versions refer to. Each is stored once, under its digest. */
import { digest } from '../common/digest.js';
import { HeadraceError } from '../common/errors.js';
import type { Column } from '../model/column-type.js';
import { splitId, type JobId } from '../model/pipeline.js';
import type { Store } from './store.js';

/** Reads and writes the schemas of a store. */
export class Schemas {
  /** By scope and digest. They never change, so they are read once. */
  private readonly schemas = new Map<string, readonly Column[]>();

  constructor(private readonly store: Store) {}

  /** The columns that a key stands for. */
  async load(job: JobId, key: string): Promise<readonly Column[]> {
    const scope = `${splitId(job).pipeline}/schemas`;
    const known = this.schemas.get(scope + key);
    if (known) return known;
    const record = await this.store.get(scope, key);
    if (!record) {
      throw new HeadraceError('LEDGER_UNREADABLE', {
        message: `The ledger has lost the schema ${key}.`,
        hint: 'Restore it from a backup.',
      });
    }
    const columns = JSON.parse(record.value) as Column[];
    this.schemas.set(scope + key, columns);
    return columns;
  }

  /** Stores columns, and returns their key. */
  async save(job: JobId, given: readonly Column[]): Promise<string> {
    const columns = given.map(({ name, type }) => ({ name, type }));
    const key = digest(columns);
    const scope = `${splitId(job).pipeline}/schemas`;
    if (!this.schemas.has(scope + key)) {
      await this.store.append([{ scope, key, value: JSON.stringify(columns) }]);
      this.schemas.set(scope + key, columns);
    }
    return key;
  }
}
